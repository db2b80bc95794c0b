"""The tracker behind gRPC, and its links to the depth and backend services."""
