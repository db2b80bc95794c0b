"""What a map is made of: features, nodes and keyframes."""
