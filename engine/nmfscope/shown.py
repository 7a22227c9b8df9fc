"""Lets an object show itself in Jupyter."""

from importlib import import_module


class Shown:
    def _repr_html_(self) -> str:
        # By name, as the drawing lies in a layer above everything that is drawn.
        return str(import_module("nmfscope.export.notebook").html_of(self))
