"""The depth engine behind gRPC."""
