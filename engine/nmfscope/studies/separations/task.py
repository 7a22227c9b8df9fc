"""What a separation is made of: a recipe over the ordinary driver, and the way from its factors to sources."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.parts import Parts
from nmfscope.domains.writing import Files
from nmfscope.errors import InputError
from nmfscope.runs.plan import Plan
from nmfscope.runs.result import Result, report_breakdown

Sources = dict[str, Array]


@dataclass(frozen=True)
class Recipe:
    data: Data  # the input's own X, with whatever decoding must know, since the data is saved with the run
    names: Sequence[str]  # one for each component
    options: Mapping[str, Any]  # keywords of `factorize`


@dataclass(frozen=True, kw_only=True)
class Task:
    name: str
    title: str
    how: str  # two sentences for the page
    kind: str
    sample: str  # the one that shows it well
    reading: Mapping[str, Any] = field(default_factory=dict)  # its defaults for the options of `load`
    adapt: Callable[[Any], Data] = lambda data: data  # for data that was loaded without those
    recipe: Callable[[Any], Recipe]  # of the data
    sources: Callable[[Parts[Any]], Sources]
    files: Callable[[Any, Sources], Files]  # of the data and its sources
    notes: Callable[[Parts[Any]], list[str]] = lambda parts: []  # doubts about the outcome

    def plan(self, data: Data, **changes: Any) -> Plan:
        """`changes` are keywords of `factorize`, which go over the recipe's."""
        if not data.has_input:
            raise InputError("This run was saved without its data. Load the data again to separate it.")
        recipe = self.recipe(data)
        plan = Plan.of(recipe.data, len(recipe.names), {**recipe.options, **changes})
        return replace(plan, data=replace(plan.data, task=self.name), names=tuple(recipe.names))

    def run(self, data: Data) -> Result:
        return finished(self.plan(data))


def finished(plan: Plan) -> Result:
    driver = plan.start()
    driver.finish()
    report_breakdown(driver)
    return Result.of(plan, driver)
