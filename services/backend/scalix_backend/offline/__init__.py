"""Work on map files while no robot is connected."""
