"""What one robot's window leaves in the map."""
