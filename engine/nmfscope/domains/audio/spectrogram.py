"""The short-time Fourier transform that X is made from, and its inverse."""

import numpy as np

from nmfscope.arrays import Array


def stft(waveform: Array, window: int, hop: int) -> Array:
    """Samples x channels to channels x frequencies x frames: centred, with a Hann window."""
    import librosa

    return librosa.stft(np.ascontiguousarray(waveform.T), n_fft=window, hop_length=hop)


def istft(spectrum: Array, window: int, hop: int, length: int) -> Array:
    """The inverse of `stft`: `length` samples x channels."""
    import librosa

    return librosa.istft(spectrum, n_fft=window, hop_length=hop, length=length).T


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
