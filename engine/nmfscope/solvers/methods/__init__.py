"""One family of algorithms a file."""
