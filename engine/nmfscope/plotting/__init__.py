"""What to draw, and in which colours."""
