"""Revisits, loops, merges and relocalisation."""
