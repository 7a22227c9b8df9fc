"""Any nonnegative table."""
