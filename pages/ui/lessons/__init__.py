"""The two lessons: a frame that they share, and a function for each step."""
