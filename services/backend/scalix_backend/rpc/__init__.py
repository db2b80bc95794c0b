"""The backend engine behind gRPC, with a file for each site."""
