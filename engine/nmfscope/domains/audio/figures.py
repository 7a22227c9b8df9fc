"""Spectrograms, each component's spectrum and activation, and the piano roll."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.decode import names, notes, sources
from nmfscope.domains.audio.pitch import note_name
from nmfscope.domains.audio.stems import Separator, scores
from nmfscope.domains.measures import faded
from nmfscope.domains.parts import Parts
from nmfscope.plotting.figures import Axis, Figure, Gallery, HeatMap, Pane, Ridges, Table, titled
from nmfscope.plotting.palette import colour
from nmfscope.plotting.shading import component_colours, heat, pooled, ratio, to_bytes, to_peak
from nmfscope.readers.report import counted

_LOWEST_HERTZ = 40
RANGE_DECIBELS = 60
_TICKS = {50: "50", 100: "100", 200: "200", 500: "500", 1000: "1k", 2000: "2k", 5000: "5k", 10000: "10k"}


def _seconds(data: AudioData) -> Axis:
    return Axis("Time (s)", (data.offset, data.offset + data.X.shape[1] * data.hop / data.rate))


def by_octaves(data: AudioData, spectra: Array, count: int) -> tuple[Array, Axis]:
    """`count` rows evenly spaced in log frequency, from low to high, and their axis in log10 of hertz."""
    spacing = data.rate / data.window
    span = np.log10(min(max(_LOWEST_HERTZ, spacing), data.rate / 8)), np.log10(data.rate / 2)
    starts = (np.logspace(*span, count, endpoint=False) / spacing).round().astype(int)
    ticks = {
        float(np.log10(hertz)): text
        for hertz, text in _TICKS.items()
        if span[0] <= np.log10(hertz) <= span[1]
    }
    return np.fmax.reduceat(spectra, np.minimum(starts, len(spectra) - 1)), Axis(
        "Frequency (Hz)", span, ticks=ticks
    )


def loudness(magnitudes: Array) -> Array:
    """0..1 over the top decibels."""
    levels = np.maximum(ratio(magnitudes, magnitudes.max()), 1e-9)
    return np.maximum(1 + 20 / RANGE_DECIBELS * np.log10(levels), 0)


def preview(data: AudioData) -> list[Figure]:
    rows, frequency = by_octaves(data, data.X[:, :: data.X.shape[1] // 4000 + 1], 300)
    picture = heat(loudness(pooled(rows[::-1], 900)))
    return [HeatMap(f"Spectrogram (the top {RANGE_DECIBELS} dB)", picture, _seconds(data), frequency, 420)]


def colour_numbers(parts: Parts[AudioData]) -> list[int]:
    """Of each component: its own, but in a separation its source's."""
    if not parts.data.task:
        return list(range(parts.rank))
    places = {k: place for place, (_, some) in enumerate(sources(parts)) for k in some}
    return [places[k] for k in range(parts.rank)]


def _model_picture(parts: Parts[AudioData]) -> HeatMap:
    W, H = parts.factors()
    (W, frequency), H = by_octaves(parts.data, W, 130), pooled(H, 420)
    inks = np.repeat(component_colours(parts.rank)[colour_numbers(parts)], len(H) // parts.rank, axis=0)
    model = W[::-1] @ H
    mixed = np.stack([(W[::-1] * ink) @ H for ink in inks.T], axis=2)
    picture = to_bytes(0.04 + mixed * ratio(1.35 * loudness(model), model)[..., None])
    title = f"The model's spectrogram, coloured by {'source' if parts.data.task else 'component'}"
    return HeatMap(title, picture, _seconds(parts.data), frequency, 185)


def _ridges(data: AudioData, title: str, labels: list[str], numbers: list[int], W: Array, H: Array) -> Ridges:
    (W, frequency), time = by_octaves(data, W, 130), _seconds(data)
    H = pooled(H, 420 if len(H) <= 8 else 210)
    panes = [
        Pane(frequency, _centres(frequency, len(W)), np.sqrt(to_peak(W.T)), 0.36),
        Pane(time, _centres(time, H.shape[1]), to_peak(H), 0.64),
    ]
    return Ridges(title, labels, [colour(number) for number in numbers], panes, 345)


def _components(parts: Parts[AudioData], some: list[int], title: str) -> Ridges:
    alive, every, numbers = ~faded(parts)[some], names(parts), colour_numbers(parts)
    W, H = parts.W[:, some] * alive, parts.H[some] * alive[:, None]
    return _ridges(parts.data, title, [every[k] for k in some], [numbers[k] for k in some], W, H)


def patterns(parts: Parts[AudioData], shown: Sequence[int]) -> Gallery:
    """Of a convolutive run."""
    assert parts.lagged
    data, every, lags = parts.data, names(parts), parts.lagged[0].shape[2]
    columns = np.arange(max(lags, 120)) * lags // max(lags, 120)
    tiles = [heat(loudness(by_octaves(data, parts.lagged[0][:, k], 90)[0][::-1, columns])) for k in shown]
    title = titled(
        f"Each pattern's spectrogram, {1000 * lags * data.hop / data.rate:.0f} ms long", shown, parts.rank
    )
    return Gallery(title, np.stack(tiles), [every[k] for k in shown], [colour(k) for k in shown], height=185)


def overview(parts: Parts[AudioData], shown: Sequence[int]) -> list[Figure]:
    title = titled("Spectrum and activation of each component", shown, parts.rank)
    return [
        _components(parts, list(shown), title),
        patterns(parts, shown) if parts.lagged else _model_picture(parts),
    ]


def sources_overview(parts: Parts[AudioData]) -> list[Figure]:
    """A separation has too many components to follow, so each source's are summed."""
    groups, numbers = sources(parts), colour_numbers(parts)
    factors = [parts.factors(some) for _, some in groups]
    spectra = np.column_stack([W @ H.sum(axis=1) for W, H in factors])
    levels = np.stack([W.sum(axis=0) @ H for W, H in factors])
    labels, own = [name for name, _ in groups], [numbers[some[0]] for _, some in groups]
    title = "Spectrum and loudness of each source"
    return [_ridges(parts.data, title, labels, own, spectra, levels), _model_picture(parts)]


def source_components(parts: Parts[AudioData], most: int = 16) -> list[Figure]:
    """For each source, its loudest components."""
    sizes, made = parts.W.sum(axis=0) * parts.H.sum(axis=1), list[Figure]()
    for name, some in sources(parts):
        loudest = sorted(sorted(some, key=lambda k: -sizes[k])[:most])
        which = (
            f"the {most} loudest of {len(some)} components"
            if len(some) > most
            else counted(len(some), "component")
        )
        made.append(replace(_components(parts, loudest, f"{name}: {which}"), height=90 + 20 * len(loudest)))
    return made


def _centres(axis: Axis, count: int) -> Array:
    assert axis.span
    return axis.span[0] + (np.arange(count) + 0.5) * (axis.span[1] - axis.span[0]) / count


def piano_roll(parts: Parts[AudioData]) -> list[Figure]:
    """Nothing where no component has a pitch."""
    pitched = {k: note for k, note in enumerate(notes(parts)) if note is not None}
    if not pitched:
        return []
    low, high = min(pitched.values()) - 1, max(pitched.values()) + 1
    levels = pooled(parts.H, 900) * parts.W.sum(axis=0)[:, None]
    keys, inks = np.arange(high, low - 1, -1), component_colours(parts.rank)
    is_black = np.isin(keys % 12, (1, 3, 6, 8, 10))
    picture = np.where(is_black, 0.05, 0.1)[:, None, None] * np.ones((1, levels.shape[1], 3))
    loudest = levels[list(pitched)].max()
    for k, note in pitched.items():
        # Against its own peak, but a component that is quiet throughout stays dim.
        brightness = np.clip(1.6 * levels[k] / max(levels[k].max(), 0.3 * loudest) - 0.1, 0, 1.2)
        picture[high - note] = np.maximum(picture[high - note], brightness[:, None] * inks[k])
    ticks = {float(note): note_name(note) for note in sorted(set(pitched.values()))}
    pitch = Axis("Note", (low - 0.5, high + 0.5), ticks=ticks)
    height = int(np.clip(60 + 14 * len(keys), 190, 520))
    return [HeatMap("Piano roll", to_bytes(picture), _seconds(parts.data), pitch, height)]


def separation(parts: Parts[AudioData]) -> list[Figure]:
    """Each source against its true stem, if there are any."""
    if parts.data.true_stems is None:
        return []
    groups = sources(parts)
    found = scores(Separator(parts), groups)
    rows = [
        (
            groups[each.source][0],
            parts.data.stem_names[each.truth],
            f"{each.before:.1f}",
            f"{each.after:.1f}",
            f"{each.gain:+.1f}",
        )
        for each in found
    ]
    rows.append(("Mean", "", "", "", f"{np.mean([each.gain for each in found]):+.1f}"))
    header = ("Source", "True stem", "SI-SDR of the mix (dB)", "Of the source (dB)", "Gain (dB)")
    numbers = colour_numbers(parts)
    colours = [colour(numbers[groups[each.source][1][0]]) for each in found]
    return [Table("Against the true stems", header, rows, colours)]


def details(parts: Parts[AudioData]) -> list[Figure]:
    return [*(source_components(parts) if parts.data.task else piano_roll(parts)), *separation(parts)]
