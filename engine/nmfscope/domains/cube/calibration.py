"""Raw counts to reflectance, by white and dark references that are given or lie beside the capture."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.cube.layers import variables_of
from nmfscope.domains.cube.scene import Scene
from nmfscope.domains.input.selection import likeliest_first
from nmfscope.domains.input.tables import TableOptions, read_table
from nmfscope.errors import Choice, InputError
from nmfscope.readers.attributes import number_in
from nmfscope.readers.companions import CALIBRATION, calibration_role, role_of, without_role, words
from nmfscope.readers.formats import TABLES
from nmfscope.readers.report import Report, check_values, counted, listed
from nmfscope.readers.sources import Source, gather
from nmfscope.readers.variables import Variable

CHOICE = Choice("calibrate", "Should the references be applied?", {"Reflectance": True, "Raw values": False})
STRIP_VALUES = 2**22


@dataclass(frozen=True)
class Reference:
    scene: Scene  # rows x columns x bands, where a side of 1 stands for all
    by_pixel: bool
    mean: Array  # (columns or 1) x bands

    def at(self, rows: slice, columns: slice) -> Array:
        if self.by_pixel:
            return _real(self.scene, rows, columns)
        return self.mean if len(self.mean) == 1 else self.mean[columns]


@dataclass(frozen=True)
class Calibration:
    references: Mapping[str, Reference]
    gain: float = 1.0  # the white's exposure over the capture's

    def apply(self, strip: Array, rows: slice, columns: slice, wanted: Array, report: Report) -> None:
        at = {role: each.at(rows, columns)[..., wanted] for role, each in self.references.items()}
        strip -= at.get("dark", 0)
        if "white" in at:
            span = (at["white"] - at.get("dark of white", at.get("dark", 0))) / self.gain
            if not (span > 0).all():
                report.note("Entries where the white reference is no brighter than the dark are missing.")
            strip /= np.where(span > 0, span, np.nan)


def find_calibration(
    source: Source, scene: Scene, given: Mapping[str, Any], search: bool, report: Report
) -> Calibration | None:
    """`given` has a file or an array, or None, for "white" and for "dark"."""
    references = {}
    for role, value in given.items():
        try:
            if value is not None:
                references[role] = _fitted(_given(value, role, scene), scene)
        except InputError as error:  # its choice would be answered for the cube, not for this file
            raise InputError(f"The {role} reference can't be used. {error}") from error
    found = {} if not search or len(references) == len(given) else _found(source, scene, references, report)
    references |= found
    if not references.keys() & given.keys():
        return None
    exposures = [
        number_in(each.cube.attributes, "tint", 0)
        for each in (scene, *(references[role].scene for role in references.keys() & {"white"}))
    ]
    gain = exposures[-1] / exposures[0] if min(exposures) > 0 else 1.0
    if gain != 1:
        report.note(
            f"The white reference was exposed {gain:.4g} times as long as the capture, which was allowed for."
        )
    dark = " - dark" if "dark" in references else ""
    done = (
        f"Calibrated to reflectance, {f'(raw{dark}) / (white{dark})' if dark else 'raw / white'},"
        if "white" in references
        else "There is no white reference, so only the dark was subtracted,"
    )
    used = (f"{each.scene.cube.name} as {role} ({_manner(each)})" for role, each in references.items())
    if found:
        report.guess(f"{done} with {listed(used)}; the option calibrate turns that off.", CHOICE, True)
    else:
        report.note(f"{done} with {listed(used)}.")
    return Calibration(references, gain)


def _manner(reference: Reference) -> str:
    if reference.by_pixel:
        return "pixel by pixel"
    return "averaged over its lines" if len(reference.mean) > 1 else "one spectrum for all pixels"


def _found(
    source: Source, scene: Scene, given: Mapping[str, Reference], report: Report
) -> dict[str, Reference]:
    name = scene.cube.name
    if calibration_role(name, []):
        return {}
    candidates = [*scene.companions, *_beside_on_disk(source, name)]
    by_role: dict[str, list[Variable]] = {}
    for each in candidates:
        role = (
            ""
            if each.is_text
            else calibration_role(each.name.replace(".", "/"), [words(name.replace(".", "/"))])
        )
        if role and role not in given and not (role == "dark of white" and "white" in given):
            by_role.setdefault(role, []).append(each)
    found, own = {}, words(name)
    for role, variables in by_role.items():
        # Of several, the capture's own. Those of the folder's other captures are never borrowed.
        taken = {words(each.name) for each in candidates} - {""}
        mine = [each for each in variables if without_role(each.name, role) == own]
        fitting = mine or [each for each in variables if without_role(each.name, role) not in taken]
        try:
            if len(fitting) != 1:
                raise InputError(f"Which belongs to {name} is unclear.")
            found[role] = _fitted(fitting[0], scene)
        except InputError as error:
            names = listed(each.name for each in variables)
            report.note(
                f"Did not use {names} as the {role} reference. {error} The option {role.split()[-1]} gives one."
            )
    if found and not _is_raw(scene, found):
        names = listed(each.scene.cube.name for each in found.values())
        report.note(
            f"Did not calibrate with {names}, as {name} does not seem to hold raw counts. "
            "Give them as the option white and the option dark to apply them."
        )
        return {}
    return found


def _beside_on_disk(source: Source, name: str) -> list[Variable]:
    """The references in the folder of one capture that the caller named."""
    if len(source.formats) != 1 or not (path := next(iter(source.formats)).path):
        return []
    found: list[Variable] = []
    with suppress(OSError):
        for other in sorted(path.parent.glob("*")):
            if other.suffix == path.suffix and other != path and calibration_role(other.name, [words(name)]):
                with suppress(InputError):
                    variables = likeliest_first(variables_of(gather(other, Report()), Report()))
                    found += [replace(each, name=other.stem) for each in variables[:1]]
    return found


def _is_raw(scene: Scene, references: Mapping[str, Reference]) -> bool:
    """A capture lies between its dark and its white, give or take a glint or another exposure."""
    if role_of(scene.cube.name.replace(".", "/"), "calibrated"):
        return False
    rows, _, bands = scene.shape
    lines = [slice(row, row + 1) for row in range(0, rows, rows // 8 + 1)]
    sample = np.concatenate([_real(scene, line, slice(0, STRIP_VALUES // bands + 1)) for line in lines])
    level = {role: _average(each.mean) for role, each in references.items()}
    mean = _average(sample)
    return not (
        mean < 0.8 * level.get("dark", -np.inf)
        or mean < 0.002 * level.get("white", -np.inf)
        or mean > 20 * level.get("white", np.inf)
    )


def _average(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean(dtype=float)) if finite.size else np.nan


def _given(value: Any, role: str, scene: Scene) -> Variable:
    source = gather(value, Report())
    if source.frame is not None or (
        source.formats and len(source.having(*TABLES, "text")) == len(source.formats)
    ):
        values = read_table(source, TableOptions(keep_totals=True), Report()).values
        is_axis = values.shape == (scene.shape[2], 2) and (np.diff(values[:, 0]) > 0).all()
        return Variable.of(source.name, values[:, 1:] if is_axis else values)
    variables = [each for each in variables_of(source, Report()) if not each.is_text]
    named = [each for each in variables if role_of(each.name, *CALIBRATION) == role]
    if not (found := likeliest_first(named or variables)):
        raise InputError(f"{source.name} holds no array.")
    return found[0]


def _fitted(variable: Variable, capture: Scene) -> Reference:
    rows, columns, bands = capture.shape
    if len(variable.shape) == 3:
        axis = capture.band_axis if variable.band_axis is None else variable.band_axis
        if variable.band_axis is None and variable.shape[axis] != bands and bands in variable.shape:
            axis = variable.shape.index(bands)
    else:  # a spectrum, or a frame of the detector: columns x bands or the reverse
        values = np.atleast_2d(variable.dense())
        turn = values.shape[1] != bands or (values.shape[0] == bands and capture.band_axis < 2)
        values = (values.T if turn else values)[None]
        variable, axis = replace(variable, shape=values.shape, fetch=values.__getitem__, is_sparse=False), 2
    scene = Scene(variable, axis, [])
    if len(variable.shape) != 3 or scene.shape[2] != bands:
        raise InputError(f"{variable.title} does not have the capture's {counted(bands, 'band')}.")
    own, theirs = variable.spectral_axis, capture.cube.spectral_axis
    if (
        own
        and theirs
        and own.title == theirs.title
        and len(own.values) == len(theirs.values)
        and not np.allclose(own.values, theirs.values, rtol=0.01)
    ):
        raise InputError(f"Its bands lie at {own.span}, and the capture's at {theirs.span}.")
    check_values(scene.shape[1:], f"A line of {variable.name}", "Save a smaller part of it")
    total, count = np.zeros(scene.shape[1:]), np.zeros(scene.shape[1:])
    height = STRIP_VALUES // total.size + 1
    for top in range(0, scene.shape[0], height):
        strip = _real(scene, slice(top, top + height), slice(None))
        total += np.nansum(strip, axis=0, dtype=float)
        count += (~np.isnan(strip)).sum(axis=0)
    if scene.shape[1] != columns:
        total, count = total.sum(axis=0, keepdims=True), count.sum(axis=0, keepdims=True)
    # A line scanner's reference is its one line many times over, even where it is as long as the capture.
    is_scanned = re.fullmatch("(?i)bi[lp]", str(variable.attributes.get("interleave", "")))
    with np.errstate(invalid="ignore"):
        return Reference(
            scene, scene.shape[:2] == (rows, columns) and rows > 1 and not is_scanned, total / count
        )


def _real(scene: Scene, rows: slice, columns: slice) -> Array:
    """With NaN for what is declared as no data. A dark frame of zeros is data."""
    cube, stored = scene.cube, scene.read(rows, columns)
    marks = tuple(np.where(np.equal(mark, 0), np.nan, mark) for mark in cube.no_data)
    return np.where(cube.missing(stored, marks), np.nan, stored) * cube.scale + cube.offset
