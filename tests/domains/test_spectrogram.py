"""The short-time Fourier transform, and resampling."""

import numpy as np
import pytest
from scipy import signal

from nmfscope.domains.audio.spectrogram import istft, resampled, stft


@pytest.mark.parametrize(
    ("window", "hop", "length"), [(64, 16, 1000), (96, 48, 960), (51, 7, 333), (2048, 300, 30_000)]
)
def test_the_transform_is_scipys_and_inverts(window, hop, length):
    sound = np.random.default_rng(0).standard_normal((length, 2)).astype(np.float32)
    spectrum, taper = stft(sound, window, hop), signal.get_window("hann", window)
    expected = signal.stft(sound.T, 1, taper, window, window - hop, padded=False)[2] * taper.sum()
    assert spectrum.dtype == np.complex64
    np.testing.assert_allclose(spectrum, expected, atol=1e-4)
    np.testing.assert_allclose(istft(spectrum, window, hop, length), sound, atol=1e-4)


def test_resampling_keeps_a_tone_and_rounds_the_length_up():
    before, after = (
        np.sin(2 * np.pi * 440 * np.arange(n) / rate)[:, None] for n, rate in [(4411, 44100), (801, 8000)]
    )
    changed = resampled(before, 44100, 8000)
    assert changed.shape == after.shape
    np.testing.assert_allclose(changed[100:-100], after[100:-100], atol=1e-4)
