"""Runs: in the foreground, in the background, in sets, and saved."""
