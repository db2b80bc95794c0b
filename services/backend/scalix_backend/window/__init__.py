"""One robot's sliding window, and what it leaves behind."""
