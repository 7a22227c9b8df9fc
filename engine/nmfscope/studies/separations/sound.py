"""What the recipes for recordings share: each source is a group of components with its own start and penalties."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.decode import grouped_name, sources
from nmfscope.domains.audio.spectrogram import default_window, magnitudes, window_near
from nmfscope.domains.audio.stems import Separator, wav
from nmfscope.domains.parts import Parts
from nmfscope.domains.writing import Files, numbered, portable, slug
from nmfscope.errors import InputError
from nmfscope.studies.separations.task import Recipe, Sources, Task


@dataclass(frozen=True)
class Group:
    spectra: Array  # to start from, one a column
    sparsity: float = 0.0
    smoothness: float = 0.0
    held: bool = False


def recipe_of(
    data: AudioData, groups: Mapping[str, Group], iterations: int, mask_power: float = 1.0
) -> Recipe:
    """W starts with columns that sum to 1, and H flat, at the level that gives WH the mean of X."""
    owners = [(name, k) for name, group in groups.items() for k in range(group.spectra.shape[1])]
    each = [groups[name] for name, _ in owners]
    W = np.hstack([group.spectra for group in groups.values()]).astype(float)
    W = np.maximum(W, 1e-9 * W.max(axis=0) + 1e-30)
    W /= W.sum(axis=0)
    H = np.full((len(each), data.X.shape[1]), float(data.X.mean()) * len(W) / len(each))
    options: dict[str, Any] = {
        "algorithm": "mue",
        "beta": 1.0,
        "init": (W, H),
        "max_iter": iterations,
        "tol": 0.0,
    }
    if any(group.sparsity or group.smoothness for group in each):
        options |= {
            "algorithm": "smooth-mue",
            "sparsity": [group.sparsity for group in each],
            "smoothness": [group.smoothness for group in each],
        }
    if held := [k for k, group in enumerate(each) if group.held]:
        options["fixed_w"] = len(held) == len(each) or held
    elif len(each) > min(data.X.shape):
        raise InputError("This recording is too brief to separate. Give at least half a second of it.")
    return Recipe(
        replace(data, mask_power=mask_power), [grouped_name(name, str(k + 1)) for name, k in owners], options
    )


def components_of(parts: Parts[AudioData], source: str) -> list[int]:
    return dict(sources(parts)).get(source, [])


def sound_task(milliseconds: int, **fields: Any) -> Task:
    """A task on the whole recording, with a window of about this length."""
    return Task(
        kind="audio",
        reading={"segment": "all", "window": f"{milliseconds}ms"},
        adapt=partial(_with_window, milliseconds / 1000),
        sources=_waveforms,
        files=_files,
        **fields,
    )


def _with_window(seconds: float, data: AudioData) -> AudioData:
    """A window or hop that the user chose stays."""
    assert data.waveform is not None
    window, usual = window_near(seconds, data.rate), default_window(data.rate)
    if (data.window, data.hop) != (usual, usual // 4) or window == usual or window > len(data.waveform):
        return data
    note = f"Used this task's window of {window} samples, in place of the usual {usual}."
    X = magnitudes(data.waveform, window, window // 4)
    return replace(data, X=X, window=window, hop=window // 4, notes=(*data.notes, note))


def _waveforms(parts: Parts[AudioData]) -> Sources:
    """The last is what the others leave, which saves a transform."""
    separator, (*others, (last, _)) = Separator(parts), sources(parts)
    found = {name: separator.stem(components) for name, components in others}
    return found | {last: separator.waveform - sum(found.values())}


def _files(data: AudioData, waveforms: Sources) -> Files:
    names = [slug(name) for name in waveforms]
    if len(set(filter(None, names))) < len(names):
        names = numbered(list(waveforms))
    return {
        portable(f"{name}.wav"): partial(wav, each, data.rate)
        for name, each in zip(names, waveforms.values(), strict=True)
    }
