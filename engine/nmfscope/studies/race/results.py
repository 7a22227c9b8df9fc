"""What a race measured: the papers' curves, and who reached a common target when."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.measures import fit_figures
from nmfscope.plotting.figures import Chart
from nmfscope.plotting.plotly_chart import plotly_figure
from nmfscope.runs.look_ahead import Reference
from nmfscope.shown import Shown
from nmfscope.solvers.algorithm import LOSS_NAMES
from nmfscope.studies.comparison import Band, first_at_or_below, median_and_band
from nmfscope.studies.race.chart import race_chart
from nmfscope.studies.race.plan import RacePlan
from nmfscope.studies.race.trial import Trial
from nmfscope.studies.tasks import LOCAL

# Relative objectives this close differ by rounding: (a share of the value, and an amount).
_ROUNDING = {"float32": (1e-6, 1e-10), "float64": (1e-10, 1e-20)}
_PRECISIONS = {"float32": "single", "float64": "double"}
_STARTS = {"given": "random H", "random": "random", "robust": "robust", "median": "median"}


@dataclass(frozen=True)
class Standing:
    """One entrant. The arrays have a value for each start, infinite where the target was not reached."""

    label: str
    iterations: Array
    seconds: Array
    iteration_speedup: float  # the median of the baseline's count over this one's, start by start
    time_speedup: float
    final: float  # the median relative objective at the end
    relative_error: float  # the median of ‖X - WH‖ / ‖X‖ at the end
    diverged: int  # or failed, in so many starts
    failure: str  # the message of a user's rule that did


@dataclass(frozen=True, eq=False, repr=False)
class Race(Shown):
    """`table` and `plot` are public; the rest may change."""

    plan: RacePlan
    trials: Sequence[Trial]  # in the order of their starts; at least one

    @cached_property
    def curves(self) -> list[list[Array]]:
        """For each entrant and start, three rows: iterations, seconds and relative objective."""
        return [[trial.traces[place].columns() for trial in self.trials] for place in range(len(self.labels))]

    @property
    def labels(self) -> list[str]:
        return [each.label for each in self.plan.entrants]

    @cached_property
    def best(self) -> float:
        return min(float(curve[2].min()) for curves in self.curves for curve in curves)

    @cached_property
    def reference(self) -> Reference:
        curves = [(curve[0], curve[2]) for curves in self.curves for curve in curves]
        longer = [(curve[0], curve[1]) for trial in self.trials for curve in trial.beyond]
        return Reference.of(longer + curves, self.plan.settings.dtype)

    @property
    def workers(self) -> list[str]:
        return sorted({trial.worker for trial in self.trials})

    @cached_property
    def slowest(self) -> int:
        """The entrant that got least far, leaving out any that diverged."""
        places = range(len(self.labels))
        sound = [place for place in places if not any(trial.traces[place].diverged for trial in self.trials)]
        lowest = {
            place: float(np.median([curve[2].min() for curve in self.curves[place]]))
            for place in sound or places
        }
        worst = max(lowest, key=lowest.__getitem__)
        # Of several that ended level, the one that took longest to get there.
        level = [place for place, value in lowest.items() if lowest[worst] <= self._with_slack(value)]
        return max(level, key=lambda place: float(np.median(self._reached(place, worst)[0])))

    def bands(self, by_seconds: bool = False, reference: Reference | None = None) -> list[Band]:
        """Where the median is too near the reference to be trusted, all three are NaN."""
        reference, bands = reference or self.reference, []
        for curves in self.curves:
            x, low, middle, high = median_and_band([(curve[int(by_seconds)], curve[2]) for curve in curves])
            median = reference.gaps(middle)
            edges = np.where(
                np.isnan(median), np.nan, np.fmax(np.array([low, high]) - reference.best, reference.least_gap)
            )
            bands.append(Band(x, edges[0], median, edges[1]))
        return bands

    def standings(self, baseline: int | None = None) -> list[Standing]:
        """The target in each start is the lowest objective of the baseline, by default the slowest entrant."""
        baseline = self.slowest if baseline is None else baseline
        pace, standings = self._reached(baseline, baseline), []
        for place, label in enumerate(self.labels):
            own = self._reached(place, baseline)
            speedups = _median_ratios(pace, own)
            final = float(np.median([curve[2, -1] for curve in self.curves[place]]))
            diverged = sum(trial.traces[place].diverged for trial in self.trials)
            failure = next(filter(None, (trial.traces[place].failure for trial in self.trials)), "")
            error = float(np.median([trial.traces[place].relative_error for trial in self.trials]))
            standings.append(
                Standing(label, own[0], own[1], speedups[0], speedups[1], final, error, diverged, failure)
            )
        return standings

    def lead(self, first: int, second: int, in_time: bool = False) -> float:
        """How many times sooner `first` gets to the worse of the two's results: the median over the starts."""
        slow, fast = (self._reached(place, first, second) for place in (second, first))
        return float(_median_ratios(slow, fast)[int(in_time)])

    def chart(self, by_seconds: bool = False, running: "Race | None" = None) -> Chart:
        """With `running`, also the start that is under way."""
        reference = min((each.reference for each in (self, running) if each), key=lambda each: each.best)
        title = "Solver time (s)" + (", on different workers" if len(self.workers) > 1 else "")
        live = running.bands(by_seconds, reference) if running else []
        return race_chart(self.plan, self.bands(by_seconds, reference), live, title * by_seconds)

    def plot(self, by_seconds: bool = False) -> Any:
        """The curves, as a Plotly figure."""
        return plotly_figure(self.chart(by_seconds))

    @property
    def table(self) -> Any:
        """A DataFrame with a row for each entrant: medians over the starts, NaN where the target was not reached."""
        import pandas as pd

        rows = [
            {
                "entrant": entrant.name,
                "compiled": not entrant.settings.method.is_own,
                "iterations": np.median(each.iterations),
                "seconds": np.median(each.seconds),
                "speedup_iterations": each.iteration_speedup or np.nan,
                "speedup_seconds": each.time_speedup or np.nan,
                "final_relative_objective": each.final,
                "relative_error": each.relative_error,
                "failure": each.failure,
            }
            for entrant, each in zip(self.plan.entrants, self.standings(), strict=True)
        ]
        return pd.DataFrame(rows, [row["entrant"] for row in rows]).replace(np.inf, np.nan)

    def __repr__(self) -> str:
        return f"<race of {', '.join(self.labels)} on {self.description()}>"

    def rows(self, baseline: int | None = None) -> list[list[str]]:
        """A header and a row for each entrant, as they are shown."""
        seconds = f"Seconds, on {len(self.workers)} workers" if len(self.workers) > 1 else "Seconds"
        rows = [
            [
                "Entrant",
                "Iterations",
                "Speed-up in iterations",
                seconds,
                "Speed-up in time",
                "Final value",
                "Relative error",
                "Explained",
            ]
        ]
        for each in self.standings(baseline):
            time = float(np.median(each.seconds))
            figures = [f"{each.iteration_speedup:.1f}×", f"{time:.3g}", f"{each.time_speedup:.1f}×"]
            rows.append(
                [
                    each.label
                    + (
                        f", {'failed' if each.failure else 'diverged'} in {each.diverged} of {len(self.trials)}"
                        if each.diverged
                        else ""
                    ),
                    _iterations_cell(each.iterations),
                    *(figures if time < math.inf else "–––"),
                    f"{each.final:.5g}",
                    *(fit_figures(each.relative_error) if each.relative_error >= 0 else "––"),
                ]
            )
        return rows

    def description(self) -> str:
        data, settings, count = self.plan.run_plan.data, self.plan.settings, len(self.trials)
        start = _STARTS.get(settings.init, settings.init.upper())
        return (
            f"{data.name}: rank {settings.rank}{', W fixed' if settings.fixed_w else ''}, "
            f"{LOSS_NAMES.get(settings.beta, f'β = {settings.beta:g}')} loss, {_PRECISIONS[settings.dtype]} precision, "
            f"{count} {start} start{'s' if count > 1 else ''}"
            f"{' refined by one MU iteration' if self.plan.refine else ''}."
        )

    def notes(self, baseline: int | None = None) -> list[str]:
        """How to read the table."""
        name = self.labels[self.slowest if baseline is None else baseline]
        several = " Each figure is its own median over the starts." if len(self.trials) > 1 else ""
        notes = [f"The target is the lowest objective that {name} reached from the same start.{several}"]
        notes += [each.failure for each in self.standings(baseline) if each.failure]
        notes += dict.fromkeys(
            note for trial in self.trials for trace in trial.traces for note in trace.notes
        )
        own = [each.label for each in self.plan.entrants if each.settings.method.is_own]
        if not self.trials[0].is_compiled:
            notes.append(
                "All entrants ran in NumPy, without their compiled kernels, so their seconds can rank otherwise. "
                "The command python -m nmfscope.runs.warming compiles the kernels."
            )
        elif compiled := [label for label in self.labels if label not in own] if own else []:
            notes.append(
                f"Compiled: {', '.join(compiled)}. Run as Python: {', '.join(own)}. "
                "So iterations compare the rules, and seconds their code as well."
            )
        else:
            notes.append("All entrants run as Python." if own else "All entrants are compiled.")
        if len(self.workers) > 1:
            notes.append(
                f"Seconds come from different workers ({', '.join(self.workers)}), whose speeds may differ. "
                "Each speed-up compares entrants on one worker."
            )
        elif self.workers != [LOCAL]:
            notes.append(f"Seconds were measured on {self.workers[0]}.")
        if (every := self.plan.settings.record_every or 1) > 1:
            notes.append(f"The objective was recorded every {every} iterations.")
        return [*notes, self.plan.footing] if self.plan.footing else notes

    def _with_slack(self, value: float) -> float:
        share, amount = _ROUNDING[self.plan.settings.dtype]
        return value + share * abs(value) + amount

    def _reached(self, place: int, *baselines: int) -> Array:
        """Iterations and seconds (two rows) for each start, to get as low as the worst of the baselines."""
        found = np.full((2, len(self.trials)), np.inf)
        for start, own in enumerate(self.curves[place]):
            target = max(self.curves[other][start][2].min() for other in baselines)
            if (index := first_at_or_below(own[2], self._with_slack(target))) is not None:
                found[:, start] = own[:2, index]
        return found


def _median_ratios(slow: Array, fast: Array) -> Array:
    """Where a start is on target already, neither is ahead."""
    return np.median(np.divide(slow, fast, out=np.ones_like(fast), where=fast > 0), axis=1)


def _iterations_cell(counts: Array) -> str:
    reached, median = counts[np.isfinite(counts)], float(np.median(counts))
    if len(reached) < len(counts):
        share = f"reached in {len(reached)} of {len(counts)}" if len(reached) else "not reached"
        return f"{median:,.0f} ({share})" if median < math.inf else share
    spread = f" ({counts.min():,.0f} to {counts.max():,.0f})" if counts.min() < counts.max() else ""
    return f"{median:,.0f}{spread}"
