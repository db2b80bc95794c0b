"""The backend in the caller's own process."""
