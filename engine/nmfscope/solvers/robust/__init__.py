"""The robust start: finds the materials of a scene in spite of bad pixels, gaps and noise."""
