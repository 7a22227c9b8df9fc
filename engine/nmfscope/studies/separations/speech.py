"""A voice, and the noise around it."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.parts import Parts
from nmfscope.studies.separations.sound import Group, components_of, recipe_of, sound_task
from nmfscope.studies.separations.task import Recipe

_VOICE_HERTZ, _PITCHES = (80, 320), 32
_NOISES = 4
_LITTLE_SPEECH = 0.15  # speech in noise has 0.16 to 0.69, and noise alone at most 0.13


def _combs(hertz: Array, count: int) -> Array:
    """Harmonic series whose k-th partial has height 1 / √k and is about a bin wide."""
    pitches = np.geomspace(*_VOICE_HERTZ, count)
    k = np.maximum(np.round(hertz[:, None] / pitches), 1)
    distance = (hertz[:, None] - k * pitches) / hertz[1]
    return np.exp(-(distance**2)) / np.sqrt(k) + 0.01


def _floors(X: Array) -> Array:
    """In each of a few stretches, the level that a frequency is above for four fifths of the time."""
    stretches = np.array_split(X, min(_NOISES, X.shape[1]), axis=1)
    floors = np.stack([np.quantile(stretch, 0.2, axis=1) for stretch in stretches], axis=1)
    return floors + 0.001 * X.mean(axis=1, keepdims=True)


def recipe(data: AudioData) -> Recipe:
    count = max(1, min(_PITCHES, min(data.X.shape) - _NOISES))
    groups = {
        "speech": Group(_combs(data.hertz, count), sparsity=0.2),
        "noise": Group(_floors(data.X), smoothness=10),
    }
    return recipe_of(data, groups, iterations=30)


def _gliding_share(parts: Parts[AudioData]) -> float:
    """Of the speech source, the share with a clear pitch that glides: noise has none, and notes hold theirs."""
    from scipy.ndimage import uniform_filter1d

    data, own = parts.data, components_of(parts, "speech")
    low = (data.hertz > 70) & (data.hertz < 1000)
    if not low.any():
        return 0.0
    W, H = parts.W[low].astype(float), parts.H.astype(float)
    voice = np.sqrt(data.X[low] * (W[:, own] @ H[own]) / np.maximum(W @ H, 1e-300))
    ripple = voice - uniform_filter1d(voice, 15, axis=0)
    combs = np.cos(2 * np.pi * data.hertz[low, None] / np.geomspace(70, 400, 121))  # quarters of a semitone
    match = (combs / np.linalg.norm(combs, axis=0)).T @ ripple
    energy = np.square(ripple).sum(axis=0)
    is_pitched, pitch = match.max(axis=0) ** 2 > 0.3 * energy, match.argmax(axis=0)
    moved = np.abs(pitch[3:] - pitch[:-3])
    glides = is_pitched[3:] & is_pitched[:-3] & (moved >= 1) & (moved <= 10)
    return float(energy[3:][glides].sum() / (energy.sum() or 1))


def notes(parts: Parts[AudioData]) -> list[str]:
    if _gliding_share(parts) >= _LITTLE_SPEECH:
        return []
    return [
        "There seems to be no speech here, or only faint speech. That source may hold other changing sounds."
    ]


TASK = sound_task(
    64,
    name="speech",
    title="Speech from noise",
    how="The voice's components start as the harmonics of 32 pitches, and pay a penalty for sounding at all. "
    "The noise's start from the quietest moments, and pay for changing quickly.",
    sample="speech",
    recipe=recipe,
    notes=notes,
)
