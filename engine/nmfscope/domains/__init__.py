"""Each kind of data: how it becomes X, and what W and H then mean."""
