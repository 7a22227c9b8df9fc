"""What is NMF? A table that the reader edits, W and H beside it, and updates with their numbers."""

from bisect import bisect
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.studies.lessons import small_table
from nmfscope.studies.lessons.small_table import COLUMNS, EXAMPLE, ROWS, Factors, Update
from ui.lessons.frame import Story, choice
from ui.lessons.grids import LONGEST_CELL, Scene, number, recipes, scene, sum_of_products
from ui.live.player import flipbook, play
from ui.text import plain

_TABLE = "table"  # in the URL, and in the session so that it outlasts a visit to another page
_USUAL = [f"{value:g}" for value in EXAMPLE.flat]
_ITERATIONS = 25
_RANKS = (1, 2, 3)


def _keep(cells: Sequence[str]) -> None:
    st.session_state[_TABLE] = [str(text).strip().replace("_", "?")[:LONGEST_CELL] for text in cells]


def _table(side: DeltaGenerator) -> tuple[list[str], Array | None]:
    """The cells as they were typed, and X unless one of them is refused."""
    messages = st.container()
    if _TABLE not in st.session_state:
        linked = st.query_params.get(_TABLE, "_".join(_USUAL)).split("_")
        if len(linked) != EXAMPLE.size:
            messages.warning(
                f"The link's table does not have {EXAMPLE.size} cells, so this is the usual one."
            )
        _keep(linked if len(linked) == EXAMPLE.size else _USUAL)
    cells = st.session_state[_TABLE]
    if cells == _USUAL:
        st.query_params.pop(_TABLE, None)
    elif st.query_params.get(_TABLE) != "_".join(cells):
        st.query_params[_TABLE] = "_".join(cells)
    side.button("Reset the table", on_click=_keep, args=(_USUAL,), disabled=cells == _USUAL)
    try:
        return cells, small_table.read(cells)
    except InputError as error:
        messages.error(plain(error))
        return cells, None


@lru_cache(maxsize=32)
def _best(cells: tuple[str, ...], rank: int) -> Factors:
    return small_table.best_fit(small_table.read(cells), rank)


def _play(key: str, scenes: Sequence[Scene], **options: Any) -> None:
    columns = [
        [flipbook(pages) for pages in zip(*column, strict=True)]
        for column in zip(*(each.columns for each in scenes), strict=True)
    ]
    play(
        key,
        *columns,
        widths=(6.5, 4.2, 6.5, 1),
        captions=[each.caption for each in scenes],
        on_click=lambda click: _keep(click["cells"]),
        **options,
    )


def _refused(key: str, cells: list[str], frames: int) -> None:
    """As many frames as ever, so that the player keeps its place until the cell is mended."""
    _play(key, [scene("The table can't be factorized as it stands", cells)] * frames, seconds=1, waiting=True)


def w_times_h(side: DeltaGenerator) -> None:
    story = Story(
        side,
        "A table as a sum of parts",
        "A café blends one smoothie a day. The table **X** has the spoons of each ingredient that went into it.",
        "Perhaps the cook only mixes two ready-made **recipes**. NMF looks for them, given nothing but X: **W** "
        "holds the recipes, and **H** the spoons of each that were used each day. No number may be negative.",
        outcome="Each cell of **W × H** is a row of W times a column of H: what the first recipe brings, plus "
        "what the second brings. The recipes are the parts that the table is made of.",
        exercise="Click a cell of X and type another number. Can two recipes still make the table? Then reset "
        "it and double a whole day: which factor changes?",
    )
    cells, X = _table(side)
    if X is None:
        _refused("product", cells, 1 + EXAMPLE.size)
        return
    fit = _best(tuple(cells), 2)
    waiting = story.ask(
        f"How closely can just two recipes rebuild all {X.size} numbers?",
        ("Within 1%", "Within 20%", "Not even that"),
        bisect((0.01, 0.2), fit.error),
    )
    scenes = [
        scene(
            "The table, and two recipes to find" if waiting else "Two recipes",
            cells,
            None if waiting else fit,
            filled=0,
        )
    ]
    for count, (row, column) in enumerate(np.ndindex(X.shape), 1):
        place = f"{ROWS[row]} on {COLUMNS[column]}"
        working = [
            ("W × H gives", sum_of_products(fit.W[row], fit.H[:, column]), number(fit.product[row, column])),
            ("X has", "", number(X[row, column])),
        ]
        marked = {"X": (row, column), "WH": (row, column), "W": np.s_[row, :], "H": np.s_[:, column]}
        scenes.append(scene(place, cells, fit, filled=count, marked=marked, working=(place, working)))
    _play(
        "product",
        scenes,
        seconds=np.maximum(2.5 * 0.75 ** np.arange(len(scenes)), 0.3),
        summary=f"With two recipes, W × H is {fit.error:.1%} away from X.",
        waiting=waiting,
    )


def multiply(side: DeltaGenerator) -> None:
    story = Story(
        side,
        "Finding the recipes, a step at a time",
        "Start from a guess. Then multiply each entry of H by a ratio: what the table **asks for**, over what "
        "the guess **gives**, both weighted by that entry's recipe. Do the same for W, and repeat.",
        outcome="Where the fit gives too little, the ratio is above 1. No ratio is negative, so no entry ever "
        "is. As the fit improves, each ratio settles at 1, or its entry fades to 0.",
        exercise="Press Step, and check the sums. Then Play: which entries head for 0?",
    )
    part = choice(side, "recipe", "The recipe to follow", (1, 2), 1, "Whose numbers are worked out.") - 1
    column = COLUMNS.index(choice(side, "day", "Its day, in H", COLUMNS, "Thu", "The column of H to follow."))
    row = ROWS.index(
        choice(side, "ingredient", "Its ingredient, in W", ROWS, ROWS[0], "The row of W to follow.")
    )
    cells, X = _table(side)
    if X is None:
        _refused("updates", cells, 1 + 4 * _ITERATIONS)
        return
    updates = small_table.updates(X, _ITERATIONS)
    start, ratio = updates[0].before, round(float(updates[0].ratios[part, column]), 9)
    waiting = story.ask(
        f"Compare {COLUMNS[column]} in X and in W × H. What will the first step do to the outlined entry of H?",
        ("Lower it", "Leave it", "Raise it"),
        (ratio >= 1) + (ratio > 1),
    )
    marked = {"H": (part, column), "X": np.s_[:, column], "WH": np.s_[:, column]}
    scenes = [scene(f"A first guess, with an error of {start.error:.1%}", cells, start, marked=marked)]
    for count, update in enumerate(updates):
        entry = (part, column) if update.factor == "H" else (row, part)
        scenes += _two_scenes(f"Iteration {count // 2 + 1}", cells, update, entry)
    _play(
        "updates",
        scenes,
        seconds=np.maximum(2 * 0.85 ** np.arange(len(scenes)), 0.15),
        summary="H ← H × (WᵀX) / (WᵀWH), then W ← W × (XHᵀ) / (WHHᵀ), entry by entry.",
        waiting=waiting,
        stepwise=True,
    )


def _two_scenes(when: str, cells: list[str], update: Update, entry: tuple[int, int]) -> list[Scene]:
    """The ratios are worked out, and then applied."""
    name, before, after, (row, column) = update.factor, update.before, update.after, entry
    if name == "H":
        title, other = f"{recipes(2)[row]} on {COLUMNS[column]}, in H", "W"
        line: Any = np.s_[:, column]
        weights: Any = np.s_[:, row]
    else:
        title, other = f"{ROWS[row]} in {recipes(2)[column].lower()}, in W", "H"
        line, weights = np.s_[row, :], np.s_[column, :]
    by, asked, given = update.terms(row, column)
    wanted, made = number(update.wanted[entry]), number(update.made[entry])
    old, new = (number(getattr(each, name)[entry]) for each in (before, after))
    ratio = f"{wanted} / {made}" if update.made[entry] else "1, as there is nothing to scale"
    sums = [
        ("X asks for", sum_of_products(by, asked), wanted),
        ("The fit gives", sum_of_products(by, given), made),
    ]
    marked = {name: entry, "ratios": entry}
    return [
        scene(
            f"{when}: work out a ratio for each entry of {name}",
            cells,
            before,
            update=update,
            marked=marked | {"X": line, "WH": line, other: weights},
            working=(title, [*sums, ("The ratio", ratio, number(update.ratios[entry]))]),
        ),
        scene(
            f"{when}: multiply {name} by its ratios. The error goes from {before.error:.1%} to {after.error:.1%}",
            cells,
            after,
            update=update,
            marked=marked,
            working=(title, [("The new entry", f"{old} × {ratio}", new)]),
        ),
    ]


def how_many(side: DeltaGenerator) -> None:
    story = Story(
        side,
        "How many recipes?",
        "Nobody tells NMF how many parts there are. You choose that number, the **rank**, and it finds the best "
        "fit that it can with so many.",
        outcome="One recipe makes every day the same drink, in a larger or smaller glass. Each further recipe "
        "lowers the error, until the table is matched. After that, another only splits the same drinks in an "
        "arbitrary way. So look for the rank at which the error stops falling.",
        exercise="Press Step for more recipes. Then give Friday 20 spoons of kiwi: how many does it take now?",
    )
    cells, X = _table(side)
    if X is None:
        _refused("rank", cells, 1 + len(_RANKS))
        return
    fits = [_best(tuple(cells), rank) for rank in _RANKS]
    waiting = story.ask(
        "With a single recipe, how far from the table will W × H be?",
        ("Under 10%", "10% to 50%", "Over 50%"),
        bisect((0.1, 0.5), fits[0].error),
    )
    scenes = [scene("The table, and one recipe to find", cells, rank=1)]
    scenes += [
        scene(f"Rank {rank}: an error of {fit.error:.1%}", cells, fit)
        for rank, fit in zip(_RANKS, fits, strict=True)
    ]
    summary = "The error is the size of X − W × H, as a share of the size of X."
    _play("rank", scenes, seconds=2.5, summary=summary, waiting=waiting, stepwise=True)
