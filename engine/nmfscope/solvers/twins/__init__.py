"""What the kernels compute, in NumPy. It serves until they are compiled, and differs from them by rounding only."""
