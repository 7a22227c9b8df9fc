"""The drums of a song, and the rest."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.parts import Parts
from nmfscope.studies.separations.sound import Group, components_of, recipe_of, sound_task
from nmfscope.studies.separations.task import Recipe

_HIT_HERTZ, _HIT_OCTAVES = np.array([50, 50, 250, 1500, 8000]), np.array([0.25, 1, 1, 1, 1])
_SUSTAINED = 64
_FEW_DRUMS = 0.08  # songs have 0.08 to 0.55, and a piano alone 0.01


def _hits(hertz: Array) -> Array:
    """Bells over log frequency."""
    distance = np.log2(np.maximum(hertz, 10)[:, None] / _HIT_HERTZ) / _HIT_OCTAVES
    return np.exp(-(distance**2) / 2) + 0.001


def _sustained(X: Array) -> Array:
    """At evenly spaced moments, each frequency's median over 7 frames: what lasts longer than a hit."""
    count = max(1, min(_SUSTAINED, min(X.shape) - len(_HIT_HERTZ)))
    moments = np.linspace(0, X.shape[1] - 1, count + 2)[1:-1].astype(int)
    frames = np.clip(moments[:, None] + np.arange(-3, 4), 0, X.shape[1] - 1)
    return np.median(X[:, frames], axis=2) + 0.01 * X.mean(axis=1, keepdims=True)


def recipe(data: AudioData) -> Recipe:
    groups = {"drums": Group(_hits(data.hertz)), "rest": Group(_sustained(data.X), smoothness=1.5)}
    return recipe_of(data, groups, iterations=40)


def notes(parts: Parts[AudioData]) -> list[str]:
    """By the share of the fit that the drums have below 70 Hz and above 5 kHz, where notes' attacks have little."""
    data, own = parts.data, components_of(parts, "drums")
    is_outer = (data.hertz < 70) | (data.hertz > min(5000, data.rate / 3))
    loudness = parts.H.sum(axis=1)
    if parts.W[is_outer][:, own].sum(axis=0) @ loudness[own] >= _FEW_DRUMS * (parts.W.sum(axis=0) @ loudness):
        return []
    return ["There seem to be no drums here, or only quiet ones. That source may hold the attacks of notes."]


TASK = sound_task(
    128,
    name="drums",
    title="Drums and the rest",
    how="The rest's components pay a penalty for changing quickly, and five broad ones, the drums', don't. "
    "So held notes settle in the first group, and hits in the second.",
    sample="band",
    recipe=recipe,
    notes=notes,
)
