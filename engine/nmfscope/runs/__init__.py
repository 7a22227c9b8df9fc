"""One run: its plan, its result, and its saved form."""
