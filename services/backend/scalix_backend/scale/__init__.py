"""From references to the size of a map, its sigma, and which way is up. It works on copies of the nodes."""
