"""The tasks, by name. Each is the TASK of its recipe file."""

from importlib import import_module

from nmfscope.studies.separations.task import Task

_RECIPE_FILES = [
    "drums",
    "kit",
    "speech",
    "by_example",
    "background",
]

_MODULES = [import_module(f"nmfscope.studies.separations.{name}") for name in _RECIPE_FILES]
TASKS: dict[str, Task] = {module.TASK.name: module.TASK for module in _MODULES}
