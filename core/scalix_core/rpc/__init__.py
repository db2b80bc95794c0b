"""What the three services share: the wire codec and the server around a servicer."""
