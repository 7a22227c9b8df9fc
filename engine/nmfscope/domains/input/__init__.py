"""What the kinds of data share on the way in."""
