"""Two to four runs beside each other: their settings, their curves, and their parts matched one to one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from nmfscope.domains.decoding import component_names, overview
from nmfscope.domains.matching import SAME_PART, Likeness, one_to_one
from nmfscope.domains.measures import fit_figures
from nmfscope.domains.parts import Parts
from nmfscope.plotting.figures import (
    NEUTRAL,
    Axis,
    Card,
    Cards,
    Chart,
    Figure,
    Gallery,
    Key,
    Line,
    Table,
    percent,
)
from nmfscope.plotting.palette import colour
from nmfscope.runs.described import Described, differing
from nmfscope.runs.result import Result
from nmfscope.solvers.frames import RELATIVE_ERROR

MOST_RUNS = 4
NOTHING = "(none)"
_GREY = 128
_MOST_IN_A_ROW = 8
_RUN_COLOURS = 7, 9, 8, 10  # from the palette's far end, which few components reach
_DASHES: tuple[dict[str, Any], ...] = (
    {"width": 4.5},
    {"dashed": True, "width": 3},
    {"dotted": True, "width": 3},
    {"width": 1.2},
)  # so that curves that coincide all show


@dataclass(frozen=True)
class Compared:
    label: str
    described: Described
    result: Result


@dataclass(frozen=True)
class Member:
    component: int
    similarity: float | None  # to the latest run before it that has this part


@dataclass(frozen=True)
class SideBySide:
    runs: Sequence[Compared]

    @cached_property
    def parts(self) -> list[Parts[Any]]:
        return [run.result.parts() for run in self.runs]

    @cached_property
    def names(self) -> list[list[str]]:
        return [component_names(each) for each in self.parts]

    @cached_property
    def slots(self) -> list[dict[int, Member]]:
        """One for each distinct part, with its member in each run that has it. The first run keeps its order."""
        slots: list[dict[int, Member]] = []
        for run, parts in enumerate(self.parts):
            earlier = [Likeness.of(each, parts).similarities() for each in self.parts[:run]]
            rows = [earlier[max(slot)][slot[max(slot)].component] for slot in slots]
            similarities = np.reshape(rows, (len(slots), parts.rank))
            matched = {k: place for place, k in one_to_one(similarities)}
            for k in range(parts.rank):
                if k in matched:
                    slots[matched[k]][run] = Member(k, float(similarities[matched[k], k]))
                else:
                    slots.append({run: Member(k, None)})
        return slots

    def caption(self, slot: dict[int, Member], run: int, unmatched: str = "(unmatched)") -> str:
        if run not in slot:
            return NOTHING
        name, similarity = self.names[run][slot[run].component], slot[run].similarity
        if len(slot) == 1:
            return f"{name} {unmatched}"
        return name if similarity is None else f"{name} ({similarity:.2f})"

    def arranged(self, run: int) -> Parts[Any]:
        """A run's parts in the order of the slots, so that matches have one place and one colour."""
        order = [slot[run].component if run in slot else None for slot in self.slots]
        parts = self.parts[run].arranged(order, [self.caption(slot, run, "*") for slot in self.slots])
        return replace(parts, data=replace(parts.data, task="")) if parts.data.task else parts

    def in_common(
        self, groups: Callable[[Any], list[tuple[str, list[int]]]]
    ) -> dict[str, dict[int, list[int]]]:
        """By name, each run's components: of the `groups` of its parts, then of each part unless by a recipe."""
        found: dict[str, dict[int, list[int]]] = {}
        for run, parts in enumerate(self.parts):
            for name, some in groups(parts):
                if name != self.names[run][some[0]]:
                    found.setdefault(name, {})[run] = some
        for place, slot in enumerate(self.slots if not (found and self.are_separations) else ()):
            first = min(slot)
            name = f"{place + 1}. {self.names[first][slot[first].component]}"
            found[name] = {run: [member.component] for run, member in slot.items()}
        return found

    @property
    def are_separations(self) -> bool:
        return all(parts.data.task for parts in self.parts)

    def views(self, shown: Sequence[int]) -> list[list[Figure]]:
        """Rows of figures. A few tiles or cards make a row for each run, so that matches stand above each other."""
        rows: list[list[Figure]] = []
        for alike in zip(
            *(overview(self.arranged(run), shown) for run in range(len(self.runs))), strict=False
        ):
            own = [
                replace(_without_gaps(each), title=f"{run.label} · {each.title}")
                for run, each in zip(self.runs, alike, strict=True)
            ]
            if len(shown) <= _MOST_IN_A_ROW and all(isinstance(each, Gallery | Cards) for each in own):
                rows += [[_in_one_row(each)] for each in own]
            else:
                across = 2 if len(own) == MOST_RUNS else len(own)
                rows += [own[first : first + across] for first in range(0, len(own), across)]
        return rows

    def settings(self) -> Table:
        results = [run.result for run in self.runs]
        rows = [[label, *values] for label, values in differing([run.described for run in self.runs]).items()]
        title = "What differs, and what came of it" if rows else "The settings are the same"
        errors = [
            NOTHING if each.relative_error is None else fit_figures(each.relative_error)[0]
            for each in results
        ]
        rows += [
            ["Relative error", *errors],
            ["Iterations run", *(f"{each.iterations[-1]:,}" for each in results)],
            ["Solver time", *(f"{each.seconds[-1]:.2f} s" for each in results)],
        ]
        return Table(title, ["", *(run.label for run in self.runs)], rows)

    @property
    def has_one_objective(self) -> bool:
        """A penalty's weight follows from the run, so only bare divergences on one X can be laid together."""
        first, results = self.runs[0].result, [run.result for run in self.runs]
        return all(
            each.data.X is first.data.X
            and each.settings.beta == first.settings.beta
            and each.settings.method.objective == "plain"
            and not each.penalty.any()
            and np.array_equal(each.set_aside, first.set_aside)
            for each in results
        )

    def curves(self, by_seconds: bool = False) -> Chart:
        lines = []
        for run, ink, dashes in zip(self.runs, _RUN_COLOURS, _DASHES, strict=False):
            result = run.result
            y = result.objective if self.has_one_objective else 100 * _errors(result)
            x, known = result.seconds if by_seconds else result.iterations, np.isfinite(y)
            is_alone = known.sum() == 1
            name = f"{run.label} (its end only)" if is_alone else run.label
            lines.append(Line(name, x[known], y[known], colour(ink), points=is_alone, **dashes))
        # A random start is far worse than its first step, and would flatten the rest.
        highest = max((each.y[min(1, len(each.y) - 1)] for each in lines if len(each.y)), default=0)
        is_far = any(len(each.y) > 2 and each.y[0] > 3 * highest > 0 for each in lines)
        y_axis = Axis(
            "Objective" if self.has_one_objective else "Relative error (%)",
            log=all(each.y.min(initial=1) > 0 for each in lines),
            ceiling=2 * float(highest) if is_far else None,
        )
        title = "Objective" if self.has_one_objective else "Relative error, as the objectives differ"
        x_axis = Axis("Solver time (s)" if by_seconds else "Iteration", from_zero=True)
        return Chart(title, lines, x_axis, y_axis, 300, legend=True)

    def matches(self) -> Table:
        runs = range(len(self.runs))
        return Table(
            "Parts matched one to one, with their similarity to the match on their left",
            [run.label for run in self.runs],
            [[self.caption(slot, run) for run in runs] for slot in self.slots],
            [colour(place) for place in range(len(self.slots))],
        )

    def splits(self) -> list[Table]:
        """From each rank to the next higher one."""
        order = sorted(range(len(self.runs)), key=lambda run: self.parts[run].rank)
        steps = [(low, high) for low, high in pairwise(order) if self.parts[low].rank < self.parts[high].rank]
        return [table for low, high in steps if (table := self._split(low, high))]

    def _split(self, low: int, high: int) -> Table | None:
        likeness = Likeness.of(self.parts[low], self.parts[high])
        if not likeness.exists:
            return None
        shares, rows, colours = likeness.heirs(), [], []
        places = {
            (run, member.component): place
            for place, slot in enumerate(self.slots)
            for run, member in slot.items()
        }
        for k in np.flatnonzero((shares > 0).sum(axis=1) > 1):
            heirs = [heir for heir in np.argsort(-shares[k]) if shares[k, heir]]
            became = " + ".join(f"{self.names[high][heir]} ({percent(shares[k, heir])})" for heir in heirs)
            rows.append([self.names[low][k], f"split into {became}"])
            colours.append(colour(places[low, int(k)]))
        if new := [self.names[high][k] for k in np.flatnonzero(~shares.any(axis=0))]:
            rows.append([NOTHING, f"new, and from no single part: {', '.join(new)}"])
        title = f"From {self.parts[low].rank} parts to {self.parts[high].rank}: which split into which"
        return (
            Table(title, [f"In {self.runs[low].label}", f"In {self.runs[high].label}"], rows, colours)
            if rows
            else None
        )

    def explanation(self) -> str:
        """Of the similarity, which rests on what the runs' data have in common."""
        pairs = [Likeness.of(*pair) for pair in pairwise(self.parts)]
        features, samples = self.runs[0].result.data.axis_names
        said = (
            "In brackets is a part's similarity to its match, the cosine between what the two add to the data: "
            f"1 is the same part. Below {SAME_PART:g} it is unmatched, and marked with an asterisk."
        )
        if not all(each.exists for each in pairs):
            return f"{said} Some of these runs share neither {features} nor {samples}, so their parts can't be matched."
        if not all(each.samples for each in pairs):
            return f"{said} These runs are not all on the same {samples}, so there only W counts."
        if not all(each.features for each in pairs):
            return f"{said} These runs are not all on the same {features}, so there only H counts."
        return said


def _without_gaps(figure: Figure) -> Figure:
    """Where a run has no part, nothing is drawn as if it had one of zeros."""
    if isinstance(figure, Chart):
        return replace(figure, lines=[line for line in figure.lines if line.name != NOTHING])
    if isinstance(figure, Cards):
        gap = Card(NOTHING, NEUTRAL, "", [])
        return replace(figure, items=[gap if card.title == NOTHING else card for card in figure.items])
    if isinstance(figure, Gallery) and NOTHING in figure.captions:
        tiles, is_gap = figure.tiles.copy(), [caption == NOTHING for caption in figure.captions]
        tiles[is_gap] = _GREY
        keys = [Key() if gap else key for gap, key in zip(is_gap, figure.keys, strict=False)]
        return replace(figure, tiles=tiles, keys=keys)
    return figure


def _in_one_row(figure: Figure) -> Figure:
    if isinstance(figure, Cards):
        return replace(figure, items=[replace(card, rows=card.rows[:8]) for card in figure.items], height=0)
    assert isinstance(figure, Gallery)
    return replace(figure, columns=len(figure.tiles), height=200)


def _errors(result: Result) -> Any:
    """At each point of its curve. A run that came from a script has measured only the last."""
    errors = np.array(result.diagnostics.get(RELATIVE_ERROR, np.full(len(result.iterations), np.nan)))
    errors[-1] = np.nan if result.relative_error is None else result.relative_error
    return errors
