"""Spectrograms, each component's spectrum and activation, and the piano roll."""

from collections.abc import Sequence

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.decode import names, notes, sources
from nmfscope.domains.audio.pitch import note_name
from nmfscope.domains.audio.stems import Separator, scores
from nmfscope.domains.measures import faded
from nmfscope.domains.parts import Parts
from nmfscope.plotting.figures import Axis, Figure, HeatMap, Pane, Ridges, Table, titled
from nmfscope.plotting.palette import colour
from nmfscope.plotting.shading import component_colours, heat, pooled, ratio, to_bytes, to_peak

_LOWEST_HERTZ = 40
_RANGE_DECIBELS = 60
_TICKS = {50: "50", 100: "100", 200: "200", 500: "500", 1000: "1k", 2000: "2k", 5000: "5k", 10000: "10k"}


def _seconds(data: AudioData) -> Axis:
    return Axis("Time (s)", (data.offset, data.offset + data.X.shape[1] * data.hop / data.rate))


def _by_octaves(data: AudioData, spectra: Array, count: int) -> tuple[Array, Axis]:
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


def _loudness(magnitudes: Array) -> Array:
    """0..1 over the top decibels."""
    levels = np.maximum(ratio(magnitudes, magnitudes.max()), 1e-9)
    return np.maximum(1 + 20 / _RANGE_DECIBELS * np.log10(levels), 0)


def preview(data: AudioData) -> list[Figure]:
    rows, frequency = _by_octaves(data, data.X[:, :: data.X.shape[1] // 4000 + 1], 300)
    picture = heat(_loudness(pooled(rows[::-1], 900)))
    return [HeatMap(f"Spectrogram (the top {_RANGE_DECIBELS} dB)", picture, _seconds(data), frequency, 420)]


def overview(parts: Parts[AudioData], shown: Sequence[int]) -> list[Figure]:
    data, some, time = parts.data, list(shown), _seconds(parts.data)
    W, frequency = _by_octaves(data, parts.W, 130)
    H = pooled(parts.H, 420)
    model = W[::-1] @ H
    mixed = np.stack([(W[::-1] * ink) @ H for ink in component_colours(parts.rank).T], axis=2)
    picture = to_bytes(0.04 + mixed * ratio(1.35 * _loudness(model), model)[..., None])

    alive = ~faded(parts)[some, None]
    activations = pooled(H[some], 420 if len(some) <= 8 else 210)
    panes = [
        Pane(frequency, _centres(frequency, len(W)), alive * np.sqrt(to_peak(W.T[some])), 0.36),
        Pane(time, _centres(time, activations.shape[1]), alive * to_peak(activations), 0.64),
    ]
    every, title = names(parts), titled("Spectrum and activation of each component", shown, parts.rank)
    return [
        Ridges(title, [every[k] for k in shown], [colour(k) for k in shown], panes, 345),
        HeatMap("The model's spectrogram, coloured by component", picture, time, frequency, 185),
    ]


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
    return [
        Table("Against the true stems", header, rows, [colour(groups[each.source][1][0]) for each in found])
    ]


def details(parts: Parts[AudioData]) -> list[Figure]:
    return [*piano_roll(parts), *separation(parts)]
