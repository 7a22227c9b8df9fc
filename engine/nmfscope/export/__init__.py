"""What leaves the program: the bundle of files, reports and scripts."""
