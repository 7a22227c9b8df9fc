"""Separation by example: spectra learned where a source plays alone are held on the mix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.spectrogram import magnitudes, resampled
from nmfscope.domains.loading import load
from nmfscope.errors import InputError
from nmfscope.limits import limit
from nmfscope.plotting.shading import spread
from nmfscope.runs.factorize import factorize
from nmfscope.runs.result import Result
from nmfscope.studies.separations.sound import Group, recipe_of, sound_task
from nmfscope.studies.separations.task import Recipe, Task

COMPONENTS_EACH = 8
REST = "rest"
_SEMITONES = 0, -1, 1, -2, 2
_FREE = 16
_SHORTEST_SECONDS = 0.2
_MOST_FRAMES = 1500  # to learn from


@dataclass(frozen=True, eq=False)
class Example:
    name: str
    waveform: Array  # samples x channels
    rate: int
    start: float | None = None  # in the recording that it was marked in, in seconds

    def __post_init__(self) -> None:
        if self.waveform.any(axis=1).sum() < _SHORTEST_SECONDS * self.rate:
            raise InputError(
                f"The example of {self.name} is silent or too short. Give at least half a second of it."
            )

    @property
    def seconds(self) -> float:
        return len(self.waveform) / self.rate

    def spectrogram(self, mix: AudioData) -> Array:
        """With the frequencies of the mix, and without silent frames."""
        waveform = resampled(self.waveform, self.rate, mix.rate)
        X = magnitudes(
            np.pad(waveform, [(0, max(0, mix.window - len(waveform))), (0, 0)]), mix.window, mix.hop
        )
        X = X[:, X.any(axis=0)]
        return X[:, spread(X.shape[1], _MOST_FRAMES)]


def stretch_example(mix: AudioData, name: str, start: float, stop: float) -> Example:
    """From `start` to `stop` in the recording, in seconds."""
    assert mix.waveform is not None
    first, last = (max(0, round((time - mix.offset) * mix.rate)) for time in (start, stop))
    return Example(name, mix.waveform[first:last].copy(), mix.rate, max(start, mix.offset))


def clip_example(name: str, source: Any, **options: Any) -> Example:
    """From another recording at any rate; `source` and `options` are those of `load`."""
    clip = load(source, "audio", **options)
    assert isinstance(clip, AudioData) and clip.waveform is not None
    return Example(name, clip.waveform, clip.rate)


def known_solos(mix: AudioData) -> list[Example]:
    """The stretches that a sample, or the reading option, marks as solos."""
    if mix.solo_seconds is None or not mix.has_input:
        return []
    stretches = zip(mix.solo_names or mix.stem_names, mix.solo_seconds + mix.offset, strict=True)
    return [stretch_example(mix, name, start, stop) for name, (start, stop) in stretches]


def _spectra(X: Array, hertz: Array, count: int) -> Array:
    """With copies a little higher and lower, for notes that the example didn't play."""
    W = factorize(X, min(count, *X.shape), algorithm="mue", beta=1, init="nndsvda", max_iter=50).W
    copies = [np.interp(hertz / 2 ** (shift / 12), hertz, w) for w in W.T if w.any() for shift in _SEMITONES]
    shifted = np.stack(copies, axis=1)
    return shifted + 1e-6 * shifted.mean(axis=0)  # the mix may have sound where every example is silent


def _recipe(examples: Sequence[Example], each: int, with_rest: bool, mix: AudioData) -> Recipe:
    if not examples:
        raise InputError(
            "There is no example. Mark a stretch where a source plays alone, or give a clip of it. "
            "The reading option solos marks stretches too, such as flute=9-13."
        )
    groups = {}
    for name in dict.fromkeys(example.name for example in examples):
        X = np.hstack([example.spectrogram(mix) for example in examples if example.name == name])
        groups[name] = Group(_spectra(X, mix.hertz, each), held=True)
    if with_rest or len(groups) == 1:
        guesses = np.random.default_rng(0).uniform(0.1, 1, (len(mix.X), _FREE))
        name = REST
        while name in groups:
            name = f"other {name}"
        groups[name] = Group(guesses * mix.X.mean(axis=1, keepdims=True))
    if (rank := sum(group.spectra.shape[1] for group in groups.values())) > limit("max_rank"):
        raise InputError(
            f"These examples make {rank} components, and the limit is {limit('max_rank')}. "
            "Learn fewer spectra for each, or remove an example."
        )
    # Left to learn for long, the free components take the examples' sound too.
    return recipe_of(mix, groups, iterations=60 if all(group.held for group in groups.values()) else 30)


TASK = sound_task(
    128,
    name="example",
    title="By example",
    how="Spectra are learned where each source plays alone, and copied one and two semitones up and down. "
    "They are then held on the whole recording, while free ones learn whatever has no example.",
    sample="trio",
    recipe=lambda mix: _recipe(known_solos(mix), COMPONENTS_EACH, False, mix),
)


def task_from(examples: Sequence[Example], each: int = COMPONENTS_EACH, with_rest: bool = False) -> Task:
    """Examples of one name make one source. `with_rest` adds one for all else; a single source always gets it."""
    return replace(TASK, recipe=partial(_recipe, examples, each, with_rest))


def separate_by_example(
    mix: AudioData, examples: Sequence[Example], each: int = COMPONENTS_EACH, with_rest: bool = False
) -> Result:
    return task_from(examples, each, with_rest).run(mix)
