"""How each kind of data looks on the workbench."""
