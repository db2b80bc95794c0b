"""The built-in network as ONNX graphs, made without PyTorch."""
