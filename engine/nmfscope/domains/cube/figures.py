"""Maps and spectra."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.cube.data import CubeData
from nmfscope.domains.cube.decode import (
    Match,
    abundance_errors,
    abundances,
    are_all_known,
    are_shares,
    band_positions,
    matches,
    names,
    pixel_columns,
    scales,
    spectra,
)
from nmfscope.domains.measures import dense, largest, once_per_data, squared_errors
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
    titled,
)
from nmfscope.plotting.palette import colour
from nmfscope.plotting.shading import (
    HEAT,
    bright_level,
    component_colours,
    heat,
    ratio,
    spread,
    stride,
    tinted,
    tints,
    to_bright,
    to_bytes,
)
from nmfscope.readers.report import counted

_LIVE_PIXELS = 200_000  # in all the maps of one frame
_SCENE_PIXELS = 400_000
_MOST_BANDS = 400
_MAPS_HEIGHT = 330
_COLOUR_INFRARED = (850, 660, 560)  # nm, shown as red, green and blue
_MOST_RINGED = 60
_OUTLIER_RED = (255, 70, 60)
_VALUE = Axis("Value (the cube's units)")


class Picture(NamedTuple):
    pixels: Array
    caption: str
    key: Key = Key()


def scene_stride(data: CubeData) -> int:
    return stride(data.valid.shape, _SCENE_PIXELS)


@once_per_data
def _band_layout(data: CubeData) -> tuple[Array, Array, Array]:
    """The rows of X to draw from left to right, their positions, and before which of them a line breaks."""
    positions = band_positions(data)[data.kept_bands]
    order = np.argsort(positions, kind="stable")
    steps = np.diff(positions[order])
    # A few wide bands are unevenly spaced by nature; among many, a wide step is a stretch left out.
    is_wide = (steps > 3.5 * np.median(steps)) & (len(order) > 30) if len(steps) else steps > 0
    missing = np.sort(band_positions(data)[~data.kept_bands])
    skips = np.diff(np.searchsorted(missing, positions[order])) > 0
    stretch = np.concatenate([[0], np.cumsum(is_wide | (skips & (len(order) > 30)))])
    some = spread(len(order), _MOST_BANDS)
    return order[some], positions[order[some]], np.flatnonzero(np.diff(stretch[some])) + 1


def _line(data: CubeData, name: str, spectrum: Array, ink: str, dashed: bool = False) -> Line:
    rows, positions, breaks = _band_layout(data)
    x, y = (
        np.insert(positions, breaks, positions[breaks]),
        np.insert(spectrum[rows].astype(float), breaks, np.nan),
    )
    return Line(name, x, y, ink, dashed)


def _chart(data: CubeData, title: str, lines: Sequence[Line], height: int, legend: bool = False) -> Chart:
    return Chart(
        title, lines, Axis(data.spectral_axis.title if data.spectral_axis else "Band"), _VALUE, height, legend
    )


def _false_colour(data: CubeData, columns: Array) -> Picture:
    positions, unit = (
        band_positions(data)[data.kept_bands],
        data.spectral_axis.unit if data.spectral_axis else "",
    )
    if unit == "nm" and positions.min() < 600 and positions.max() > 800:
        bands = [int(np.abs(positions - wanted).argmin()) for wanted in _COLOUR_INFRARED]
    else:
        bands = [int(np.argsort(positions)[int(place * len(positions))]) for place in (0.8, 0.5, 0.2)]
    channels = np.nan_to_num(
        dense(data.X[np.ix_(np.array(bands), np.maximum(columns, 0).ravel())]).reshape(3, *columns.shape)
    )
    low, high = np.quantile(channels.reshape(3, -1), (0.01, 0.99), axis=1)[..., None, None]
    listed = ", ".join(f"{positions[band]:{'.0f' if positions.max() > 100 else '.3g'}}" for band in bands)
    caption = (
        f"False colour: {listed} {unit}".rstrip() if data.spectral_axis else f"False colour: bands {listed}"
    )
    return Picture(np.moveaxis(to_bytes(ratio(channels - low, high - low)), 0, 2), caption)


def preview(data: CubeData) -> list[Figure]:
    step = scene_stride(data)
    columns = pixel_columns(data)[::step, ::step]
    picture, caption, _ = _false_colour(data, columns)
    pixels = dense(data.X[:, spread(data.X.shape[1], 14)])
    lines = [_line(data, "A pixel", spectrum, NEUTRAL) for spectrum in pixels.T]
    return [
        Gallery(caption, picture[None], visible=columns >= 0, height=340),
        _chart(data, "The spectra of a few pixels", lines, 220),
    ]


def overview(parts: Parts[CubeData], shown: Sequence[int]) -> list[Figure]:
    data, every, W = parts.data, names(parts), spectra(parts)
    step = stride(data.valid.shape, _LIVE_PIXELS / len(shown))
    columns = pixel_columns(data)[::step, ::step]
    amounts = np.nan_to_num([parts.H[k].take(columns.ravel()) for k in shown])
    highs = bright_level(amounts)
    tiles = np.stack([tinted(levels, k) for k, levels in zip(shown, ratio(amounts, highs), strict=True)])
    tops = ratio(highs[:, 0], scales(parts)[list(shown)])
    is_clipped = amounts.max(axis=1) > 1.005 * highs[:, 0]
    unit = "as shares of a pixel" if are_shares(parts) else "relative to each one's peak"
    unit = "as multiples of the known spectra" if are_all_known(parts) else unit
    maps = Gallery(
        f"{titled('Abundance maps', shown, parts.rank)}, {unit}",
        tiles.reshape(len(shown), *columns.shape, 3),
        [every[k] for k in shown],
        [colour(k) for k in shown],
        columns >= 0,
        height=_MAPS_HEIGHT,
        keys=[Key.scale(tints(k), tops[place], bool(is_clipped[place])) for place, k in enumerate(shown)],
    )
    lines = [_line(data, every[k], W[:, k], colour(k)) for k in shown]
    return [maps, replace(_chart(data, "Spectra", lines, 170), fills=True)]


def scene_pictures(parts: Parts[CubeData], step: int) -> dict[str, Picture]:
    """The scene in several ways."""
    data, columns = parts.data, pixel_columns(parts.data)[::step, ::step]
    pictures = {"false-colour": _false_colour(data, columns)} if data.has_input else {}
    strongest = abundances(parts).argmax(axis=0)[columns]
    pictures["dominant-material"] = Picture(
        to_bytes(component_colours(parts.rank))[strongest],
        "Dominant material",
        _legend(parts, np.unique(strongest[columns >= 0])),
    )
    if data.has_input:
        errors = np.sqrt(squared_errors(parts)[0] / len(parts.W))
        high = float(max(np.quantile(errors, 0.995), 2.5 * np.median(errors)))  # even noise stays dim
        pictures["residual"] = Picture(
            heat(ratio(errors, high)[columns]),
            "Residual (RMS), in the cube's units",
            Key.scale(HEAT, high, bool(errors.max() > high)),
        )
    if len(parts.set_aside):
        pictures["set-aside"] = Picture(
            _set_aside(parts, step),
            f"Set aside: {counted(len(parts.set_aside), 'pixel')}",
        )
    return pictures


def _legend(parts: Parts[CubeData], present: Array) -> Key:
    """The palette repeats, so that among many materials a colour can stand for several."""
    every, by_colour = names(parts), dict[str, list[str]]()
    for k in present:
        by_colour.setdefault(colour(k), []).append(every[k])
    return Key(list(by_colour), names=[" or ".join(each) for each in by_colour.values()])


def _set_aside(parts: Parts[CubeData], step: int) -> Array:
    """The scene in dim grey, with each outlier in red, and ringed where they are few."""
    from scipy.ndimage import maximum_filter

    data = parts.data
    brightness = to_bright(parts.W.sum(axis=0) @ parts.H)[pixel_columns(data)[::step, ::step]]
    picture, marks = (
        np.repeat(to_bytes(0.1 + 0.5 * brightness)[..., None], 3, axis=2),
        np.zeros(brightness.shape, bool),
    )
    marks[tuple(place[parts.set_aside] // step for place in np.nonzero(data.valid))] = True
    unit = 1 + 2 * (max(marks.shape) // 300)
    if marks.sum() <= _MOST_RINGED:
        picture[maximum_filter(marks, 7 * unit) & ~maximum_filter(marks, 5 * unit)] = 255
    picture[maximum_filter(marks, unit)] = _OUTLIER_RED
    return picture


def scene(parts: Parts[CubeData], title: str = "The scene") -> Gallery:
    step = scene_stride(parts.data)
    tiles, captions, keys = zip(*scene_pictures(parts, step).values(), strict=True)
    return Gallery(
        title, np.stack(tiles), captions, visible=parts.data.valid[::step, ::step], height=356, keys=keys
    )


def marked(gallery: Gallery, row: int, column: int) -> Gallery:
    """With a cross hair around one pixel of every tile."""
    rows, columns = np.ogrid[: gallery.tiles.shape[1], : gallery.tiles.shape[2]]
    unit = max(1, max(gallery.tiles.shape[1:3]) // 140)
    down, across = abs(rows - row) // unit, abs(columns - column) // unit
    far, near = np.maximum(down, across), np.minimum(down, across)
    tiles, reach = gallery.tiles.copy(), min(5, max(gallery.tiles.shape[1:3]) // 12)
    tiles[:, (near <= 1) & (far >= 2) & (far <= reach)] = 0
    tiles[:, (near == 0) & (far >= min(2, reach)) & (far <= reach) & (far > 0)] = 255
    return replace(gallery, tiles=tiles)


def pixel(parts: Parts[CubeData], row: int, column: int) -> list[Figure]:
    """Its spectrum beside its fit, and its mixture. Nothing for a pixel without data."""
    data, sample = parts.data, int(pixel_columns(parts.data)[row, column])
    if sample < 0:
        return []
    every, h, amounts = names(parts), parts.H[:, sample], abundances(parts)[:, sample]
    present = sorted(k for k in largest(amounts, 10) if amounts[k] > 0.005 * amounts.sum())
    lines = [_line(data, every[k], parts.W[:, k] * h[k], colour(k)) for k in present]
    if data.has_input:
        lines.append(_line(data, "Measured", dense(data.X[:, [sample]])[:, 0], NEUTRAL))
    lines.append(_line(data, "Fit", parts.W @ h, "", dashed=True))
    portions = ratio(amounts, amounts.sum())
    rows = [(f"{percent(portions[k])} · {every[k]}", float(portions[k]), colour(k)) for k in present]
    return [
        _chart(data, f"The pixel at row {row}, column {column}", lines, 280, legend=True),
        Cards("Its mixture", [Card("Abundance", NEUTRAL, f"sum {amounts.sum():.2f}", rows)]),
    ]


def comparison(parts: Parts[CubeData]) -> list[Figure]:
    """With the reference spectra, if there are any: a chart, and one or two tables."""
    data, references = parts.data, parts.data.reference_spectra
    if references is None:
        return []
    found, every, W = matches(parts.W, references), names(parts), spectra(parts)
    lines = []
    for match in found:
        k, known, name = (
            match.component,
            references[:, match.reference],
            data.reference_names[match.reference],
        )
        scaled = ratio(known * np.linalg.norm(W[:, k]), float(np.linalg.norm(known)))
        lines += [
            _line(data, every[k], W[:, k], colour(k)),
            _line(data, f"{name} (reference)", scaled, colour(k), True),
        ]
    title = "Found (solid) and reference spectra (dashed, brought to the same scale)"
    errors = abundance_errors(parts, found) if data.file_spectra is None else None
    tables = [_match_table("Matched one to one", every, data.reference_names, found, errors)]
    if own := matches(parts.W, data.file_spectra):
        heading = "Against the references in the cube's file"
        tables.append(_match_table(heading, every, data.file_names, own, abundance_errors(parts, own)))
    return [_chart(data, title, lines, 300), *tables]


def _match_table(
    title: str, materials: Sequence[str], known: Sequence[str], found: Sequence[Match], errors: Array | None
) -> Table:
    rows = [[materials[match.component], known[match.reference], f"{match.angle:.2f}°"] for match in found]
    rows.append(["Mean", "", f"{np.mean([match.angle for match in found]):.2f}°"])
    header = ["Material", "Reference", "Spectral angle"]
    if errors is not None:
        header.append("Abundance error (RMS)")
        rows = [[*row, f"{error:.3f}"] for row, error in zip(rows, [*errors, errors.mean()], strict=True)]
    return Table(title, header, rows, [colour(match.component) for match in found])


def details(parts: Parts[CubeData]) -> list[Figure]:
    return [scene(parts), *comparison(parts)]


def thumbnails(parts: Parts[CubeData], pixels: float) -> Array:
    step = stride(parts.data.valid.shape, pixels / parts.rank)
    columns = pixel_columns(parts.data)[::step, ::step]
    return heat(to_bright(parts.H)[:, columns] * (columns >= 0))
