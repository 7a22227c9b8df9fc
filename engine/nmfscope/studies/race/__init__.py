"""Races: algorithms that minimise one objective, from the same starts, compared as the papers do."""
