"""Components back to sound, by soft masks on the recording's own complex STFT."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.decode import sources
from nmfscope.domains.audio.spectrogram import istft, stft
from nmfscope.domains.parts import Parts
from nmfscope.errors import InputError


class Separator:
    """A component's mask is its share of the model. The masks add up to 1, and so the stems to the input."""

    def __init__(self, parts: Parts[AudioData]) -> None:
        if parts.data.waveform is None:
            raise InputError("This run was saved without its recording. Load it again and run, to get stems.")
        self.data, self.waveform = parts.data, parts.data.waveform
        self.power = self.data.mask_power if self.data.task else 1
        self._parts, self._peaks = parts, [factor.max() or 1 for factor in parts.factors()]

    @cached_property
    def _spectrum(self) -> Array:
        return stft(self.waveform, self.data.window, self.data.hop)

    def _model(self, components: Sequence[int]) -> Array:
        factors = zip(self._parts.factors(list(components)), self._peaks, strict=True)
        W, H = ((factor / peak).astype(np.float32) for factor, peak in factors)
        # The tiny floor shares equally whatever falls where the model is zero.
        return (H.T @ W.T).T + np.float32(1e-30 * len(components))  # laid out as the spectrum is

    @cached_property
    def _total(self) -> Array:
        return self._model(range(self._parts.rank))

    def _claim(self, components: Sequence[int]) -> Array:
        """Under a mask power, a source's claim is raised as a whole, and its components share the outcome."""
        if self.power == 1:
            return self._model(components)
        claims = (
            self._model(some) * (self._model(group) / self._total) ** (self.power - 1)
            for _, group in sources(self._parts)
            if (some := [k for k in group if k in components])
        )
        return sum(claims, np.zeros_like(self._total))

    @cached_property
    def _whole(self) -> Array:
        return self._total if self.power == 1 else self._claim(range(self._parts.rank))

    def stem(self, components: Sequence[int]) -> Array:
        """Samples x channels."""
        return self.remix([components], [1])

    def remix(self, sources: Sequence[Sequence[int]], gains: Sequence[float]) -> Array:
        """Each source's components at its own gain."""
        claims = (
            np.float32(gain) * self._claim(some) for some, gain in zip(sources, gains, strict=True) if gain
        )
        masked = self._spectrum * (sum(claims, np.zeros_like(self._whole)) / self._whole)
        return istft(masked, self.data.window, self.data.hop, len(self.waveform))

    def wav(self, components: Sequence[int]) -> bytes:
        return wav(self.stem(components), self.data.rate)


def wav(waveform: Array, rate: int, subtype: str = "FLOAT", container: str = "WAV") -> bytes:
    """By default in floating point at the input's own level, so that nothing clips and the files add up."""
    import soundfile

    buffer = io.BytesIO()
    soundfile.write(buffer, waveform, rate, subtype, format=container)
    return buffer.getvalue()


def si_sdr(estimate: Array, truth: Array) -> float:
    """The scale-invariant signal-to-distortion ratio in dB (Le Roux and others), within ±100."""
    estimate, truth = estimate.ravel().astype(float), truth.ravel().astype(float)
    target = truth * (estimate @ truth) / (truth @ truth or 1)
    signal, distortion = target @ target, np.square(estimate - target).sum()
    return float(10 * np.log10(np.clip(signal / max(distortion, 1e-10 * signal, 1e-300), 1e-10, 1e10)))


@dataclass(frozen=True)
class Score:
    source: int
    truth: int
    before: float  # the SI-SDR of the mix itself, in dB
    after: float

    @property
    def gain(self) -> float:
        return self.after - self.before


def scores(separator: Separator, sources: Sequence[tuple[str, Sequence[int]]]) -> list[Score]:
    """Sources matched one to one with the true stems: by name, and otherwise by the best total."""
    from scipy.optimize import linear_sum_assignment

    data = separator.data
    if data.true_stems is None:
        return []
    stems = (separator.stem(components) for _, components in sources)
    table = np.array([[si_sdr(stem, truth) for truth in data.true_stems] for stem in stems])
    same_name = np.array(
        [[name.lower() == known.lower() for known in data.stem_names] for name, _ in sources]
    )
    pairs = zip(*linear_sum_assignment(table + 1000 * same_name, maximize=True), strict=True)
    return [
        Score(int(i), int(j), si_sdr(separator.waveform, data.true_stems[j]), table[i, j]) for i, j in pairs
    ]
