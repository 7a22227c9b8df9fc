"""A run that has a plain twin to be seen against."""

from dataclasses import replace

from nmfscope.runs.plan import Plan
from nmfscope.solvers.catalogue import METHODS

_FOR_ANY_DATA = "mue"


def extrapolated_forms(algorithm: str, beta: float) -> list[str]:
    return [name for name, each in METHODS.items() if each.plain_twin == algorithm and beta in each.losses]


def contrasted(plan: Plan) -> Plan:
    """The plan's method with extrapolation, or else MUe on its loss. Every iteration is recorded, to be counted."""
    settings, method = plan.settings, plan.settings.method
    if forms := extrapolated_forms(settings.algorithm, settings.beta):
        ahead = METHODS[forms[0]]
        parameters = {
            name: settings.parameters.get(name, each.default) for name, each in ahead.parameters.items()
        }
        own_rule = ahead if ahead.is_own else None
        plan = replace(
            plan, settings=replace(settings, algorithm=forms[0], parameters=parameters, own_rule=own_rule)
        )
    elif not method.plain_twin:
        options = {"algorithm": _FOR_ANY_DATA, "beta": settings.beta, "seed": settings.seed, "tol": 0.0}
        note = f"{method.title} has no plain and extrapolated forms, so this run shows MUe beside plain MU."
        plan = Plan.of(plan.data, settings.rank, options).noting([note])
    parameters = dict(plan.settings.parameters)
    if plan.settings.is_coarse_to_fine:  # whose gain would hide that of extrapolation
        parameters["schedule"] = "whole"
    return replace(plan, settings=replace(plan.settings, record_every=1, parameters=parameters))
