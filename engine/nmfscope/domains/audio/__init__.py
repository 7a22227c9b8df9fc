"""Recordings: frequencies x frames."""
