"""Recipes that split a recording or a video into named sources."""
