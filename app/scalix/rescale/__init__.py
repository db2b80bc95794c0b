"""`scalix rescale`: brings a finished run's folder to the size that a known distance gives."""
