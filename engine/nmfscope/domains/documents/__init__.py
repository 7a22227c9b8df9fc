"""Documents: words x documents."""
