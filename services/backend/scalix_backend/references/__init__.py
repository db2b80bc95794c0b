"""What each reference says of a run's size and of gravity. The graph weighs their readings."""
