"""The depth network: its engines and its training."""
