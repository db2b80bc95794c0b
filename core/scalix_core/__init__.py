"""What the three engines share: geometry, cameras, messages, config and the gRPC server."""
