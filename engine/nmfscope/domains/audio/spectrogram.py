"""The short-time Fourier transform that X is made from, and its inverse.

The numbers are librosa's, which takes half a minute to compile itself on first use.
"""

import numpy as np
import soxr

from nmfscope.arrays import Array

_VALUES_AT_ONCE = 1 << 16


def stft(waveform: Array, window: int, hop: int) -> Array:
    """Samples x channels to channels x frequencies x frames: centred, with a Hann window."""
    padded, taper = np.pad(waveform.T, [(0, 0), (window // 2, window // 2)]), _hann(window)
    frames = np.lib.stride_tricks.sliding_window_view(padded, window, axis=1)[:, ::hop]
    spectrum = np.empty((*frames.shape[:2], window // 2 + 1), np.result_type(waveform, np.complex64))
    for some in _batches(frames.shape[1], window):
        spectrum[:, some] = np.fft.rfft(frames[:, some] * taper)
    return spectrum.transpose(0, 2, 1)


def istft(spectrum: Array, window: int, hop: int, length: int) -> Array:
    """The inverse of `stft`: `length` samples x channels."""
    count, taper = min(spectrum.shape[-1], -(-(length + window // 2 * 2) // hop)), _hann(window)
    hops = max(count, -(-length // hop)) + -(-window // hop)
    sound, weight = (
        np.zeros((*channels, hops, hop), spectrum.real.dtype) for channels in (spectrum.shape[:-2], ())
    )
    for some in _batches(count, window):
        frames = np.fft.irfft(spectrum[..., some].swapaxes(-1, -2), window) * taper
        for lag, first in enumerate(range(0, window, hop)):
            piece = slice(first, first + hop)
            place = ..., slice(some.start + lag, some.stop + lag), slice(len(taper[piece]))
            sound[place] += frames[..., piece]
            weight[place] += np.square(taper[piece])
    np.divide(sound, weight, out=sound, where=weight > np.finfo(weight.dtype).tiny)
    return sound.reshape(*sound.shape[:-2], -1)[..., window // 2 : window // 2 + length].T


def _hann(window: int) -> Array:
    return np.hanning(window + 1)[:-1]


def _batches(frames: int, window: int) -> list[slice]:
    step = _VALUES_AT_ONCE // window + 1
    return [slice(first, min(first + step, frames)) for first in range(0, frames, step)]


def resampled(waveform: Array, rate: int, new_rate: int) -> Array:
    if rate == new_rate:
        return waveform
    length, changed = -(-len(waveform) * new_rate // rate), soxr.resample(waveform, rate, new_rate)
    return np.pad(changed[:length], [(0, max(0, length - len(changed))), (0, 0)])


def magnitudes(waveform: Array, window: int, hop: int) -> Array:
    """Frequencies x frames. Magnitudes are averaged, not waveforms, which can cancel."""
    channels = waveform.shape[1]
    total = np.abs(stft(waveform[:, :1], window, hop)[0])
    for channel in range(1, channels):
        total += np.abs(stft(waveform[:, channel : channel + 1], window, hop)[0])
    total /= channels
    return total


def default_window(rate: int) -> int:
    return window_near(0.064, rate)


def window_near(seconds: float, rate: int) -> int:
    """The nearest length that is a power of two, or one and a half times one."""
    lengths = (factor << power for power in range(3, 17) for factor in (2, 3))
    return min(lengths, key=lambda length: abs(length - seconds * rate))
