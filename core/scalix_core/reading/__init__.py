"""Reads users' files within stated limits: text, YAML, JSON, XML, images and NumPy arrays."""
