"""A convolutive run's parts: each is a short spectrogram, which can be heard."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.spectrogram import istft, stft
from nmfscope.domains.audio.stems import wav
from nmfscope.domains.parts import Parts

_ROUNDS = 32
_PEAK = 0.6


def pattern_sound(parts: Parts[AudioData], component: int) -> Array:
    """Samples x 1, at a standard peak. A pattern has no phases, so Griffin and Lim's iteration finds some."""
    assert parts.lagged
    window, hop, pattern = parts.data.window, parts.data.hop, parts.lagged[0][:, component]
    margin = window // hop // 2 + 1  # silent frames, for the first and the last to ring in
    wanted = np.pad(pattern / (pattern.max() or 1), [(0, 0), (margin, margin)])[None]
    length, phases = (wanted.shape[2] - 1) * hop, np.random.default_rng(0).uniform(0, 2 * np.pi, wanted.shape)
    for _ in range(_ROUNDS):
        sound = istft(wanted * np.exp(1j * phases), window, hop, length)
        phases = np.angle(stft(sound, window, hop))
    return sound * (_PEAK / (np.abs(sound).max() or 1))


def pattern_wav(parts: Parts[AudioData], component: int) -> bytes:
    return wav(pattern_sound(parts, component), parts.data.rate, "PCM_16")
