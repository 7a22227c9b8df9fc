"""X as a solver sees it."""
