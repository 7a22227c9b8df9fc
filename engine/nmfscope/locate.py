"""Finds the dashboard and the samples, in an installed wheel or in a checkout."""

from pathlib import Path


def app_root() -> Path:
    package = Path(__file__).resolve().parent
    installed = package / "_app"
    checkout = package.parents[1]
    return checkout if package.parent.name == "engine" else installed
