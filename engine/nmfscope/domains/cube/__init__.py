"""Hyperspectral cubes: bands x pixels."""
