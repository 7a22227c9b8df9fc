"""Several recordings as one: the stems are added, and a mixture beside them stays out of the sum."""

import math
import re
from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio.spectrogram import resampled
from nmfscope.errors import InputError
from nmfscope.readers.companions import COMPANIONS, role_of, words
from nmfscope.readers.files import File
from nmfscope.readers.report import Report, check_values, counted, listed
from nmfscope.readers.sound import Sound, read_sound

MOST_STEMS = 16
_LEFT_OF_A_SUM = 0.03  # of its energy, at most: lossy codecs leave about a hundredth


@dataclass(frozen=True)
class Stems:
    waveforms: Array | None = None  # sources x samples x channels
    names: tuple[str, ...] = ()


def mix(files: list[File], start: float, stop: float, report: Report) -> tuple[Sound, Stems]:
    if len(files) > MOST_STEMS + any(role_of(file.name, "mixture") for file in files):
        raise InputError(
            f"Here are {len(files)} recordings. Give one, or up to {MOST_STEMS} stems to add together."
        )
    sounds = [_read(file, start, stop, report) for file in report.each(files, "Reading the recording", 0.6)]
    if len(sounds) == 1:
        return sounds[0], Stems()
    rate, duration = max(sound.rate for sound in sounds), max(sound.duration for sound in sounds)
    length = max(math.ceil(len(sound.waveform) * rate / sound.rate) for sound in sounds)
    channels = max(sound.waveform.shape[1] for sound in sounds)
    waveforms = _conformed(files, sounds, (length, channels), rate, report)
    mixture, kept = _sorted_out(files, waveforms, report)
    stems = Stems(waveforms[kept], tuple(files[k].stem for k in kept))
    if mixture is None:
        report.note(f"Added {len(kept)} recordings together, and kept them as the true stems.")
        return Sound(waveforms[kept].sum(axis=0), rate, duration), stems
    report.note(f"{files[mixture].name} is the mixture, so it was used alone; the others are its true stems.")
    return Sound(waveforms[mixture].copy(), rate, duration), stems


def stems_of(recording: Sound, files: list[File], start: float, stop: float, report: Report) -> Stems:
    sounds = [_read(file, start, stop, report) for file in files]
    waveforms = _conformed(files, sounds, recording.waveform.shape, recording.rate, report)
    mixture, kept = _sorted_out(files, waveforms, report)
    if mixture is not None:
        report.skipped([files[mixture].name], "the mixture, not a stem")
    return Stems(waveforms[kept], tuple(files[k].stem for k in kept))


def _sorted_out(files: list[File], waveforms: Array, report: Report) -> tuple[int | None, list[int]]:
    """Which is the mixture of all, if any, and which are stems: neither that nor a sum of some others."""
    products = np.zeros((len(files),) * 2)
    for first in range(0, waveforms.shape[1], 1 << 16):
        # In mono, as a mixture pans its stems.
        block = waveforms[:, first : first + (1 << 16)].mean(axis=2, dtype=np.float64)
        products += block @ block.T
    mixture = _named_mixture(files, products)
    kept = [k for k in range(len(files)) if k != mixture]
    sums: list[int] = []
    for k in sorted(kept, key=lambda k: -products[k, k]):
        others = [other for other in kept if other != k]
        # Like recordings of one source each resemble the rest, but one of them does nearly as well as all.
        alone = min((_left_over(products, k, [other]) for other in others), default=0.0)
        if alone > 1e-6 and _left_over(products, k, others) < min(_LEFT_OF_A_SUM, alone / 5):
            kept, sums = others, [*sums, k]
    if mixture is None:
        whole = (k for k in sums if all(_is_in(products, k, stem, kept) for stem in kept))
        mixture = next(whole, None)
    report.skipped([files[k].name for k in sums if k != mixture], "a sum of other stems")
    return mixture, kept


def _named_mixture(files: list[File], products: Array) -> int | None:
    """A name that only contains the word, as "drum mix" does, needs the sound to bear it out."""
    pieces = [words(file.name).split() for file in files]
    shared = set.intersection(*map(set, pieces))  # the song's own name
    names = [
        " ".join(word for word in each if word not in shared and not word.isdecimal()) for each in pieces
    ]
    found = [k for k, name in enumerate(names) if re.fullmatch(COMPANIONS["mixture"], name)] or [
        k
        for k, name in enumerate(names)
        if role_of(name, "mixture")
        and _left_over(products, k, [other for other in range(len(files)) if other != k]) < 0.5
    ]
    return found[0] if len(found) == 1 else None


def _gains(products: Array, target: int, sources: list[int]) -> Array:
    """The nonnegative ones with which the sources add up most nearly to the target."""
    from scipy.optimize import nnls

    values, vectors = np.linalg.eigh(products[np.ix_(sources, sources)])
    roots = np.sqrt(np.maximum(values, 1e-12 * values[-1] + 1e-100))
    return nnls(roots[:, None] * vectors.T, vectors.T @ products[sources, target] / roots, maxiter=1000)[0]


def _left_over(products: Array, target: int, sources: list[int]) -> float:
    """The share of the target's energy that no mix of the sources accounts for."""
    if not products[target, target]:
        return 1.0
    return float(1 - _gains(products, target, sources) @ products[sources, target] / products[target, target])


def _is_in(products: Array, target: int, stem: int, stems: list[int]) -> bool:
    gains = _gains(products, target, stems)
    return bool(not products[stem, stem] or gains[stems.index(stem)] > 0.05 * gains.max())


def _read(file: File, start: float, stop: float, report: Report) -> Sound:
    sound = read_sound(file, start, stop, report)
    if bad := int((~np.isfinite(sound.waveform)).sum()):
        np.nan_to_num(sound.waveform, copy=False, posinf=0, neginf=0)
        report.note(f"Silenced {counted(bad, 'sample')} of {file.name} that are NaN or infinite.")
    return sound


def _conformed(
    files: list[File], sounds: list[Sound], shape: tuple[int, ...], rate: int, report: Report
) -> Array:
    """Sources x samples x channels, all at one rate and length."""
    check_values((len(sounds), *shape), "The set of stems", "Choose a shorter segment")
    stems = np.zeros((len(sounds), *shape), np.float32)
    for stem, sound in zip(stems, sounds, strict=True):
        waveform = sound.waveform
        if sound.rate != rate and len(waveform):
            waveform = resampled(waveform, sound.rate, rate)
        if waveform.shape[1] != shape[1]:
            waveform = waveform.mean(axis=1, keepdims=True)
        stem[: len(waveform)] = waveform[: len(stem)]
    changed = [
        file.name
        for file, sound in zip(files, sounds, strict=True)
        if (sound.rate, sound.waveform.shape) != (rate, shape)
    ]
    if changed:
        report.note(f"Brought to the rate, length and channels of the mix: {listed(changed)}.")
    return stems
