"""Bytes to arrays, text and samples: one format family a file."""
