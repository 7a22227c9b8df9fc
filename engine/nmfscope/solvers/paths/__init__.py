"""Whether work goes through the compiled kernels or their NumPy twins, and how the kernels get built."""
