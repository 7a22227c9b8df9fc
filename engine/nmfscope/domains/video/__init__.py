"""Video: frames are the samples, and what the parts can fit is the background."""
