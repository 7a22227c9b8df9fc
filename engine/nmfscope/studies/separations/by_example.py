"""Separation by example: spectra learned where a source plays alone are held fixed on the mix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.decode import regrouped
from nmfscope.domains.audio.spectrogram import magnitudes
from nmfscope.domains.loading import load
from nmfscope.errors import InputError
from nmfscope.plotting.shading import ratio, spread
from nmfscope.runs.factorize import factorize
from nmfscope.runs.result import Result

COMPONENTS_EACH = 8
REST = "the rest"
_FEWEST_FRAMES = 4
_MOST_FRAMES = 1500  # to learn from
_REST_ITERATIONS = 60
_KL: dict[str, Any] = {"algorithm": "mue", "beta": 1.0}


@dataclass(frozen=True, eq=False)
class Example:
    name: str
    X: Array  # its spectrogram, with the frequencies of the mix


def _example(name: str, X: Array) -> Example:
    X = X[:, X.any(axis=0)]
    if X.shape[1] < _FEWEST_FRAMES:
        raise InputError(f"The example of {name} is silent or too short. Give at least half a second of it.")
    return Example(name, X[:, spread(X.shape[1], _MOST_FRAMES)])


def stretch_example(mix: AudioData, name: str, start: float, stop: float) -> Example:
    """From `start` to `stop` in the recording, in seconds."""
    seconds = mix.offset + np.arange(mix.X.shape[1]) * mix.hop / mix.rate
    return _example(name, mix.X[:, (seconds >= start) & (seconds <= stop)])


def clip_example(mix: AudioData, name: str, source: Any, **options: Any) -> Example:
    """From another recording at any rate; `source` and `options` are those of `load`."""
    import librosa

    clip = load(source, "audio", **options)
    assert isinstance(clip, AudioData) and clip.waveform is not None
    waveform = librosa.resample(clip.waveform, orig_sr=clip.rate, target_sr=mix.rate, axis=0)
    if len(waveform) < mix.window:
        raise InputError(f"The example of {name} is shorter than one window. Give a longer clip.")
    return _example(name, magnitudes(waveform, mix.window, mix.hop))


def known_solos(mix: AudioData) -> list[Example]:
    """The stretches that a sample marks as solos."""
    if mix.solo_seconds is None:
        return []
    stretches = zip(mix.stem_names, mix.solo_seconds + mix.offset, strict=True)
    return [stretch_example(mix, name, start, stop) for name, (start, stop) in stretches]


def _unit_sums(W: Array) -> Array:
    return ratio(W, W.sum(axis=0))


def _spectra_of(example: Example, count: int) -> Array:
    W = factorize(example.X, min(count, *example.X.shape), init="nndsvda", max_iter=100, **_KL).W
    return _unit_sums(W[:, W.any(axis=0)])


def _spectra_of_rest(X: Array, known: Array, count: int) -> Array:
    """`count` further columns of W, learned beside the known ones, which stay."""
    X = X[:, spread(X.shape[1], _MOST_FRAMES // 3)]
    W = np.hstack([known, _unit_sums(1 + np.random.default_rng(0).random((len(X), count)))])
    H = np.ones((W.shape[1], 1)) * X.sum(axis=0) / W.shape[1]
    held: dict[str, Any] = {"init": (W, H), "fixed_w": range(known.shape[1]), "max_iter": _REST_ITERATIONS}
    return _unit_sums(factorize(X, W.shape[1], algorithm="mu", beta=1, **held).W[:, -count:])


def separate_by_example(
    mix: AudioData,
    examples: Sequence[Example],
    components_each: int = COMPONENTS_EACH,
    with_rest: bool = False,
) -> Result:
    """A run on the mix whose components are grouped by source. Examples of one name make one source.

    `with_rest` adds a source for whatever has no example; a single source always gets it.
    """
    if not examples:
        raise InputError("There is no example. Mark a stretch, or give a clip, where a source plays alone.")
    learned = [(example.name, _spectra_of(example, components_each)) for example in examples]
    if with_rest or len({example.name for example in examples}) == 1:
        known = np.hstack([W for _, W in learned])
        learned.append((REST, _spectra_of_rest(mix.X, known, 2 * components_each)))
    W = np.hstack([W for _, W in learned])
    # The floor lets the mix have sound at frequencies where every example is silent.
    result = factorize(mix, W.shape[1], init=(W + 1e-6 / len(W), None), fixed_w=True, max_iter=100, **_KL)
    first = 0
    for name, own in learned:
        components = range(first, first := first + own.shape[1])
        result = replace(result, names=regrouped(result.parts(), components, name))
    return result
