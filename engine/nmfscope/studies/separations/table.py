"""The tasks, by name. Each is the TASK of the recipe file of that name."""

from importlib import import_module

from nmfscope.studies.separations.task import Task

_RECIPE_FILES = [
    "drums",
    "kit",
    "speech",
    "background",
]

TASKS: dict[str, Task] = {
    name: import_module(f"nmfscope.studies.separations.{name}").TASK for name in _RECIPE_FILES
}
