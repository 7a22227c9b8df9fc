"""Gives each column of a table its role: as the user has settled, or else by the rules."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from itertools import groupby

import numpy as np

from nmfscope.errors import Choice, InputError
from nmfscope.readers import role_rules as rules
from nmfscope.readers.columns import (
    AXIS,
    DATA,
    IGNORED,
    LABEL,
    POSITION,
    ROLES,
    Columns,
    is_ordered,
    is_sweep,
    is_whole,
)
from nmfscope.readers.companions import COMPANIONS, without_role, words
from nmfscope.readers.numbers import is_missing, looks_numeric
from nmfscope.readers.positions import fills_a_grid
from nmfscope.readers.report import Report, counted, listed
from nmfscope.readers.spectral import numbers_in_names, quantity_and_unit

_SETTING = re.compile(rf"(?i)[=:] ?({'|'.join(ROLES)}|ignore|labels) ?(?:[,;] ?|$)")


def role_pairs(text: str) -> list[tuple[str, str]]:
    """From "Length=ignored, 1-2=position". A name may hold commas."""
    *pieces, rest = _SETTING.split(" ".join(text.split()))
    if rest or not all(piece.strip() for piece in pieces):
        raise ValueError
    roles = ({"ignore": IGNORED, "labels": LABEL}.get(role.lower(), role.lower()) for role in pieces[1::2])
    return list(zip(map(str.strip, pieces[::2]), roles, strict=True))


def columns_called(key: str, titles: Sequence[str]) -> list[int]:
    """By name, or else by number or range from 1. "column 3" is a number even among names that are numbers."""
    if found := [column for column, title in enumerate(titles) if title == key] or [
        column for column, title in enumerate(titles) if title.lower() == key.lower()
    ]:
        return found
    span = re.fullmatch(r"(?i)(?:columns? )?(\d{1,9})(?: ?[-–] ?(\d{1,9}))?", key)
    first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
    return list(range(first - 1, last)) if 1 <= first <= last <= len(titles) else []


def _are_bands(names: list[str]) -> bool:
    """Numbered, and not merely as a few samples are."""
    numbers = numbers_in_names(names) if len(names) > 2 else None
    return numbers is not None and (len(names) >= 8 or numbers.min() > 1)


class Casting:
    """The roles of one table's columns, and why each column of numbers is not data."""

    def __init__(self, columns: Columns, roles: str | None, labels: str | None, is_series: bool) -> None:
        self.columns, self.labels = columns, labels
        self.settled = self._settled(roles)
        self.roles = [DATA if numeric else IGNORED for numeric in columns.numeric]
        self.nouns: dict[int, str] = {}  # what a column was taken for
        self.doubts: dict[int, str] = {}  # what a column that stays data looks like
        self.candidates: list[int] = []  # for naming the rows
        if labels != "none":
            self._by_rules(is_series)
        for column in range(columns.index_columns):
            self.roles[column] = LABEL if self.roles[column] in (DATA, IGNORED) else self.roles[column]
        for column, role in self.settled.items():
            keeps_axis = role == LABEL and self.roles[column] == AXIS and not roles
            self.roles[column] = AXIS if keeps_axis else role

    def having(self, *roles: str) -> list[int]:
        return [column for column, role in enumerate(self.roles) if role in roles]

    @cached_property
    def spelt(self) -> list[list[str]]:
        said = map(self.columns.said_of, range(len(self.columns.names)))
        return [[each for name in names[:4] for each in rules.spellings(name)] for names in said]

    def called(self, pattern: str) -> list[int]:
        fits, names = re.compile(pattern).fullmatch, self._names[pattern.startswith("axis:")]
        return sorted({column for column, name in names if fits(name)})

    @cached_property
    def _names(self) -> list[list[tuple[int, str]]]:
        """The plain spellings, and those of axes. One flat list is far quicker to search in a wide table."""
        every = [(column, name) for column, spelt in enumerate(self.spelt) for name in spelt]
        return [
            [each for each in every if each[1].startswith("axis:") == is_axis] for is_axis in (False, True)
        ]

    def _seldom_zero(self, pattern: str) -> list[int]:
        """A column so called that is often zero holds counts, such as those of the word "length"."""
        values = self.columns.values
        return [c for c in self.called(pattern) if (values[:, c] == 0).sum() <= max(1, 0.3 * len(values))]

    def _settled(self, roles: str | None) -> dict[int, str]:
        titles, settled = self.columns.titles, {}
        pairs = [(self.labels, LABEL)] if self.labels and self.labels != "none" else []
        for key, role in pairs + role_pairs(roles or ""):
            is_label = key is self.labels
            if not (found := columns_called(key, titles)):
                choice = self._label_choice([]) if is_label else None
                raise InputError(f"There is no column {key!r}. The columns are {listed(titles)}.", choice)
            for column in found[:1] if is_label else found:
                if role in (DATA, AXIS, POSITION) and np.isnan(self.columns.values[:, column]).all():
                    raise InputError(
                        f"The column {titles[column]} holds no numbers, so its role can't be {role}. "
                        "Make it label or ignored in the option roles."
                    )
                settled[column] = role
        return settled

    def _take(self, column: int, role: str, noun: str) -> None:
        self.roles[column], self.nouns[column] = role, noun

    def _by_rules(self, is_series: bool) -> None:
        columns, before = self.columns, list(self.roles)
        self._find_positions()
        named: dict[int, list[rules.Rule]] = {}
        for rule in rules.RULES:
            found = self._seldom_zero(rule.names)
            company = set(self._seldom_zero(rule.company)[:2]) if found and rule.company else {-1}
            for column in found:
                if company - {column}:
                    named.setdefault(column, []).append(rule)
        leads = first = True
        for column in range(len(self.roles)):
            if self.roles[column] == DATA and (leads or column in named):
                seen = rules.Column(
                    columns.values[:, column], leads, first, partial(self._stands_out, column)
                )
                tried = [*named.get(column, []), rules.UNNAMED_DATES]
                if fitting := next((rule for rule in tried if rule.fits(seen)), None):
                    self._take(column, fitting.role, fitting.noun)
                elif not column:
                    self._judge_first(is_series)
                if column in named:
                    self.doubts[column] = tried[0].noun
            elif self.roles[column] == IGNORED and any(
                each.role == IGNORED for each in named.get(column, [])
            ):
                self.nouns[column] = "an annotation"
            leads &= self.roles[column] != DATA or self.settled.get(column, DATA) != DATA
            first &= leads and bool(columns.numeric[column])
        if (
            columns.numeric.sum() > 2
            and self.roles[-1] == DATA
            and rules.CODE_NAME.fullmatch(columns.names[-1])
        ):
            self._take(len(self.roles) - 1, LABEL, "a code")
        self._find_uncertainties()
        self._find_non_bands()
        if DATA not in self.roles:  # a rule needs data to set a column apart from
            self.doubts, self.nouns, self.roles = self.doubts | self.nouns, {}, before
            if before[0] == DATA and before.count(DATA) > 1:
                self._judge_first(is_series)

    def _judge_first(self, is_series: bool) -> None:
        columns, values = self.columns, self.columns.values[:, 0]
        is_unnamed = not columns.names[0]
        steps = np.diff(values)
        counts_up = (
            len(steps) >= (4 if columns.headings else 9) and (steps == 1).all() and values[0] in (0, 1)
        )
        others = columns.values[:, 1:50].T
        sweeps = is_unnamed and len(values) >= 12 and is_sweep(values) and not any(map(is_sweep, others))
        # "Pos. [°2Th.]" says more than an axis's name does, but its neighbour doesn't say the same.
        mentions = [quantity_and_unit(name)[0] for name in [*columns.names, ""][:2]]
        is_mentioned = mentions[0] not in ("", mentions[1]) and is_sweep(values)
        if (
            is_mentioned
            or (is_series and is_ordered(values))
            or (sweeps and not counts_up and not columns.headings)
        ):
            self._take(0, AXIS, "an axis")
        elif counts_up or (columns.headings and rules.INDEX_NAME.fullmatch(columns.names[0])):
            is_axis = rules.matches("axis:.*", self.spelt[0]) and is_ordered(values)
            self._take(0, *((AXIS, "an axis") if is_axis else (LABEL, "an id")))

    def _stands_out(self, column: int) -> bool:
        sample = np.abs(self.columns.values[:200])
        sizes = np.fmax.reduce(np.delete(sample, column, axis=1), axis=0)
        return not (np.abs(sizes / sample[0, column] - 1) < 0.5).any()

    def _find_positions(self) -> None:
        columns = self.columns
        numeric = [int(column) for column in np.flatnonzero(columns.numeric)]
        for across, down, is_certain in rules.POSITIONS:
            xs, ys = ([c for c in self.called(side) if columns.numeric[c]] for side in (across, down))
            if len(xs) != 1 or len(ys) != 1 or xs == ys:
                continue
            pair = [*xs, *ys]
            heights = [c for c in self.called(rules.HEIGHT) if columns.numeric[c] and abs(c - max(pair)) <= 2]
            others = [column for column in numeric if column not in pair + heights]
            if others and (
                (is_certain and len(self._seldom_zero(f"{across}|{down}")) == 2)
                or _are_bands([columns.names[column] for column in others])
                or set(self.called(f"axis:({rules.LIGHT}|wave)")) & set(others)
                or fills_a_grid(columns.values[:, pair])
            ):
                for column in pair + heights:
                    self._take(column, POSITION, "a position")
                return
            self.doubts |= dict.fromkeys(pair, "a position")
        blank = next((column for column, name in enumerate(columns.names) if name), len(columns.names))
        if len(numeric) < 4 or numeric[:2] != [0, 1] or columns.index_columns:
            return
        is_corner = blank in (2, 3) and numbers_in_names(columns.names[blank:]) is not None
        if is_corner or (len(numeric) > 4 and fills_a_grid(columns.values[:, :2], in_order=True)):
            for column in range(blank if is_corner else 2):
                if blank >= 2:
                    self._take(column, POSITION, "a position")
                else:
                    self.doubts[column] = "a position"

    def _find_uncertainties(self) -> None:
        """As "Fe unc" is beside "Fe"."""
        names, data = self.columns.names, self.having(DATA)
        if marked := [
            c for c in self.called(rf".*\b({COMPANIONS['uncertainties']})\b.*") if self.roles[c] == DATA
        ]:
            others = {words(names[column]) for column in set(data) - set(marked)}
            for column in marked:
                if without_role(names[column], "uncertainties") in others:
                    self._take(column, IGNORED, "an uncertainty")

    def _find_non_bands(self) -> None:
        """Beside a spectrum whose columns are named by numbers, a few with other names are no part of it."""
        columns, data = self.columns, self.having(DATA)
        bands = [column for column in data if looks_numeric(columns.names[column])]
        if bands and not bands[0] and columns.names[0].strip("0.,") == "" and is_sweep(columns.values[:, 0]):
            bands.pop(0)  # the 0 in the corner of a table with an axis along each side
        others = sorted(set(data) - set(bands))
        if len(bands) < 8 or not 0 < len(others) <= len(bands) / 4:
            return
        axis = numbers_in_names([columns.names[column] for column in bands], columns.decimal)
        if (
            axis is None
            or not is_sweep(axis)
            or is_whole(axis, 1900, 2100)
            or is_whole(axis, 0, len(axis) + 1)
        ):
            return
        is_pair = len(others) == 2 and not self.having(POSITION) and fills_a_grid(columns.values[:, others])
        for column in others:
            if is_pair:
                self._take(column, POSITION, "a position")
            elif not rules.TOTAL_NAME.fullmatch(columns.names[column]):
                self._take(column, LABEL, "something beside the spectra")

    def choose_names(self) -> None:
        """Of a wide table's axes and labels, keep those that name its rows."""
        columns = self.columns
        axes = sorted(self.having(AXIS), key=lambda column: column not in self.settled)
        for column in axes[1:]:
            is_same = np.allclose(
                columns.values[:, axes[0]], columns.values[:, column], rtol=1e-3, equal_nan=True
            )
            self._take(column, IGNORED, "the axis again" if is_same else "another axis, with other values")
        if axes and axes[0] not in self.settled and not is_ordered(columns.values[:, axes[0]]):
            self.roles[axes.pop(0)], axes = LABEL, []
        texts = [
            int(column)
            for column in np.flatnonzero(~columns.numeric & columns.has_words)
            if column not in self.nouns and column not in self.settled
        ]
        given = [c for c in self.having(LABEL) if c in self.settled or c < columns.index_columns]
        numbers = [column for column in self.having(LABEL) if column not in given]
        self.candidates = [*texts, *numbers]
        if given or self.labels:
            chosen = given
        elif texts:
            chosen = [max(texts[:50], key=self._variety)]
        else:
            parts = numbers and self.nouns[numbers[0]] in ("a date", "a peak's place")
            alike = [column for column in numbers if self.nouns[column] == self.nouns[numbers[0]]]
            chosen = [] if axes else alike if parts else numbers[:1]
        for column in {*numbers, *chosen}:
            self.roles[column] = LABEL if column in chosen else IGNORED

    def _variety(self, column: int) -> int:
        return len({cell for cell in self.columns.texts(column)[:5000] if not is_missing(cell)})

    def _label_choice(self, offered: list[int]) -> Choice:
        titles = [self.columns.titles[column] for column in (0, *offered[:20])]
        answers = {**{title: title for title in titles}, "None: all are data": "none"}
        return Choice("labels", "Which column names the rows?", answers)

    def explain(self, report: Report, is_long: bool) -> None:
        columns, titles = self.columns, self.columns.titles
        guessed = [c for c in range(len(titles)) if c not in self.settled and c >= columns.index_columns]
        groups: dict[str, list[str]] = {}
        for column in guessed:
            role, values = self.roles[column], columns.values[:, column]
            if role == DATA:
                noun = self.doubts.get(column) or ("an axis" if self._is_suspect(column) else "")
                fate = f"Read as data, though it looks like {noun}" if noun and self.labels != "none" else ""
            elif column in self.nouns:
                fate = f"Not data, but {self.nouns[column]}"
            elif role == IGNORED:
                fate = "of text or codes" if columns.has_words[column] else "without values"
                fate = fate if np.isnan(values).all() or not columns.numeric[column] else "of other values"
            else:
                fate = ""
            groups.setdefault(fate, []).append(titles[column])
        for fate, names in groups.items():
            if fate[:1].isupper():
                report.note(f"{fate}: {listed(names)}. The option roles changes that.")
            elif fate:
                report.note(f"Left out {counted(len(names), 'column')} {fate}: {listed(names)}.")
        naming = self.having(LABEL) or self.having(AXIS)
        is_open = len(self.candidates) > 1 or self.nouns or any(fate[:1].isupper() for fate in groups)
        if is_open and not (is_long or self.settled or self.labels or self.having(POSITION)):
            current = titles[naming[0]] if naming else "none"
            sentence = f"The rows are named by {current}." if len(self.candidates) > 1 and naming else ""
            report.guess(sentence, self._label_choice([*naming, *self.candidates]), current)

    def _is_suspect(self, column: int) -> bool:
        values = self.columns.values[:, column]
        if self.columns.numeric.sum() < 2 or len(values) < 5:
            return False
        is_near_an_edge = column < 3 or column == len(self.roles) - 1
        return is_near_an_edge and (
            is_sweep(values) or (not column and len(values) >= 10 and is_ordered(values))
        )


def respelt(roles: str, titles: Sequence[str], changes: Mapping[int, str], by_number: bool = False) -> str:
    """The option roles with these columns changed, by name wherever a name can stand for its column alone."""
    settled = {column: role for key, role in role_pairs(roles) for column in columns_called(key, titles)}
    counts, pairs = Counter(titles), []
    for (role, _), run in groupby(
        enumerate(sorted((settled | dict(changes)).items())), lambda each: (each[1][1], each[1][0] - each[0])
    ):
        columns = [column for _, (column, _) in run]
        names = [titles[column] for column in columns]
        if len(columns) > 3:
            names = [f"columns {columns[0] + 1}-{columns[-1] + 1}"]
        elif by_number or any(counts[name] > 1 or re.search("[=:]", name) for name in names):
            names = [f"column {column + 1}" for column in columns]
        pairs += [f"{name}={role}" for name in names]
    return ", ".join(pairs)
