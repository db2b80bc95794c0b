"""What `scalix run` does: footage in, a folder of results out."""
