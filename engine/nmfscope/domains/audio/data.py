"""A loaded recording."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.data import Data


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class AudioData(Data):
    """X is the magnitude of the centred, Hann-windowed STFT, averaged over the channels."""

    kind = "audio"
    in_time = True
    axes = "frequencies", "frames"
    input_fields = ("X", "waveform", "true_stems")

    waveform: Array | None  # samples x channels: the segment that X describes
    rate: int
    window: int
    hop: int
    offset: float = 0.0  # where the segment starts in the recording, in seconds
    duration: float  # of the whole recording, in seconds
    true_stems: Array | None = None  # sources x samples x channels, adding up to `waveform`
    stem_names: tuple[str, ...] = ()
    solo_seconds: Array | None = None  # sources x 2: where each plays alone, from the start of `waveform`
    solo_names: tuple[str, ...] = ()  # of those sources, where they are not the true stems
    mask_power: float = (
        1.0  # a task's: above 1, a point of the spectrogram goes more to the source that leads
    )

    @property
    def hertz(self) -> Array:
        """Of each row of X."""
        return np.arange(self.X.shape[0]) * self.rate / self.window

    @property
    def seconds(self) -> Array:
        """Of each column of X, in the whole recording."""
        return self.offset + np.arange(self.X.shape[1]) * self.hop / self.rate

    def index_along(self, side: int) -> dict[str, Any]:
        return {"time (s)": self.seconds} if side else {"frequency (Hz)": self.hertz}
