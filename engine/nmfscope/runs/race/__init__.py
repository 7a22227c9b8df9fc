"""Races: algorithms that minimise one objective, from the same starts, compared as the papers do."""

from nmfscope.runs.race.course import Course
from nmfscope.runs.race.results import Race
from nmfscope.runs.race.running import race

__all__ = ["Course", "Race", "race"]
