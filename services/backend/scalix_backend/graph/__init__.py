"""The pose-scale graph of a site: its optimisation, its uncertainty, and the results read from it."""
