"""Work in the background: jobs, the gate to the cores, the registry, live runs and executors."""
