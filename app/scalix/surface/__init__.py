"""Surfaces from keyframes' depth: bent to the landmarks, checked between views, and laid on a floor plan."""
