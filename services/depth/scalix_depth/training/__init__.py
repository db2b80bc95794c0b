"""What `scalix train` runs. Only this package needs PyTorch."""
