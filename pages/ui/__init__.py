"""What the pages share: the workbench, its controls and the live component."""
