"""Bags of binary words, which say what looks like what."""
