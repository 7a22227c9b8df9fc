"""Stems as WAV, and spectra and activations as CSV."""

from functools import partial

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.decode import names, sources
from nmfscope.domains.audio.patterns import pattern_wav
from nmfscope.domains.audio.stems import Separator
from nmfscope.domains.parts import Parts
from nmfscope.domains.writing import Files, csv_table, numbered


def stems(parts: Parts[AudioData]) -> Array:
    """Components x samples x channels."""
    separator = Separator(parts)
    return np.stack([separator.stem([k]) for k in range(parts.rank)])


def files(parts: Parts[AudioData]) -> Files:
    data, every = parts.data, names(parts)
    made: Files = {
        "spectra.csv": lambda: csv_table(
            ["frequency (Hz)", *every], [], np.column_stack([data.hertz, parts.W])
        ),
        "activations.csv": lambda: csv_table(
            ["time (s)", *every], [], np.column_stack([data.seconds, parts.H.T])
        ),
    }
    if parts.lagged:
        made |= {
            f"patterns/{name}.wav": partial(pattern_wav, parts, k) for k, name in enumerate(numbered(every))
        }
    if not data.has_input:
        return made
    separator, groups = Separator(parts), sources(parts)
    if not data.task:  # whose dozens of components mean little one by one
        made |= {f"stems/{name}.wav": partial(separator.wav, [k]) for k, name in enumerate(numbered(every))}
    if data.task or len(groups) < parts.rank:
        for name, (_, components) in zip(numbered([name for name, _ in groups]), groups, strict=True):
            made[f"sources/{name}.wav"] = partial(separator.wav, components)
    return made
