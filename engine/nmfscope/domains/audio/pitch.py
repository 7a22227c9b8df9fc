"""The note that a spectrum plays, if any.

Each candidate pitch has a comb with teeth at its first and prime harmonics and troughs between them, so
that neither the octave below nor the one above scores well: Camacho and Harris's SWIPE'.
"""

from functools import lru_cache

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.measures import unit_columns

_CANDIDATES = np.arange(28, 100.1, 0.25)  # MIDI numbers, E1 to E7
_HARMONICS = (1, 2, 3, 5, 7, 11, 13, 17, 19, 23)
_HIGHEST_HERTZ = 6000
_LEAST_STRENGTH = 0.34  # piano, bass and flute notes reach 0.38 to 0.83; hammer noise stays under 0.25
_LEAST_CONTRAST = 3  # of overtones over the gaps between them: notes have 8 or more, and drums under 2
_KICK_HERTZ = 120
_LETTERS = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


def hertz(note: Array) -> Array:
    return 440 * 2 ** ((note - 69) / 12)


def note_name(note: int) -> str:
    return f"{_LETTERS[note % 12]}{note // 12 - 1}"


@lru_cache(maxsize=8)
def _combs(rate: int, window: int) -> tuple[Array, Array, Array]:
    """Candidates, bins' weights, and candidates x bins. Pitches too low for the window are left out."""
    spacing = rate / window
    frequencies = np.arange(min(window // 2, int(_HIGHEST_HERTZ / spacing)) + 1) * spacing
    notes = _CANDIDATES[(hertz(_CANDIDATES) > 2.5 * spacing) & (hertz(_CANDIDATES) < frequencies[-1] / 1.5)]
    multiples = frequencies / hertz(notes)[:, None]
    combs, wave = np.zeros_like(multiples), np.cos(2 * np.pi * multiples)
    for harmonic in _HARMONICS:
        distance = np.abs(multiples - harmonic)
        combs += wave * np.where(distance < 0.25, 1, np.where(distance < 0.75, 0.5, 0))
    combs /= np.sqrt(np.maximum(frequencies, spacing))
    weights = 1 / np.sqrt(frequencies + 229)  # as if the bins were spaced like the ear's bands
    combs *= weights
    combs /= np.maximum(np.linalg.norm(np.maximum(combs, 0), axis=1, keepdims=True), 1e-30)
    return notes, weights, combs


def pitch_strengths(W: Array, rate: int, window: int) -> tuple[Array, Array]:
    """For each column, the best MIDI number and how well it fits, up to 1."""
    notes, weights, combs = _combs(rate, window)
    if not len(notes):
        return np.zeros((2, W.shape[1]))[0], np.zeros(W.shape[1])
    scores = combs @ unit_columns(np.sqrt(W[: len(weights)]) * weights[:, None])
    return notes[scores.argmax(axis=0)], scores.max(axis=0)


def _is_harmonic(spectrum: Array, pitch: float, spacing: float) -> bool:
    """Whether it has overtones, or else is one pure tone. A drum has a peak too, but is neither."""
    multiples = np.arange(len(spectrum)) * spacing / pitch
    distance, above = np.abs(multiples - multiples.round()), (multiples > 1.5) & (multiples < 6.5)
    overtones, gaps = spectrum[above & (distance < 0.17)], spectrum[above & (distance > 0.33)]
    if len(overtones) and len(gaps) and overtones.mean() > _LEAST_CONTRAST * gaps.mean():
        return True
    energy, peak = np.square(spectrum / spectrum.max()), spectrum.argmax()
    # A kick is nearly a pure tone, but for the floor that its attack leaves.
    if pitch < _KICK_HERTZ and spectrum[max(peak - 5, 0) : peak + 6].sum() < 0.98 * spectrum.sum():
        return False
    return bool(energy[max(peak - 2, 0) : peak + 3].sum() > 0.97 * energy.sum())


def notes_of(W: Array, rate: int, window: int) -> list[int | None]:
    """Each column's MIDI number; None where it has no clear pitch."""
    notes, strengths = pitch_strengths(W, rate, window)
    return [
        round(note)
        if strength > _LEAST_STRENGTH and _is_harmonic(w, float(hertz(note)), rate / window)
        else None
        for w, note, strength in zip(W.T, notes, strengths, strict=True)
    ]
