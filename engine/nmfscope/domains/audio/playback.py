"""What a mixer needs of a recording and its sources: tracks that a browser can hold, and their pictures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.decode import sources
from nmfscope.domains.audio.figures import by_octaves, colour_numbers, loudness
from nmfscope.domains.audio.stems import Separator, wav
from nmfscope.domains.kind import Players
from nmfscope.domains.parts import Parts
from nmfscope.plotting.figures import Axis
from nmfscope.plotting.shading import pooled, ratio, to_bytes

MOST_TRACKS = 24
MOST_SAMPLES = 32_000_000  # in all the tracks together
_NOTEBOOK_SAMPLES = 8_000_000  # the same where they are kept in a file
_LOWEST_RATE = 8000
_PEAK = 0.6  # of the mix; a source can peak higher than the mix that it is part of
_ROWS, _COLUMNS = 200, 900


@dataclass(frozen=True)
class Track:
    name: str
    components: tuple[int, ...]  # none for the mix itself
    colour_number: int
    sound: bytes  # a 16-bit WAV. All tracks share one gain, so that they add up to the mix


@dataclass(frozen=True)
class Playback:
    tracks: list[Track]
    rate: int
    layers: Array  # of rows x columns bytes: the mix's loudness, then each track's share of it
    frequency: Axis
    note: str  # on what was given up to fit


@dataclass(frozen=True)
class _Format:
    channels: int
    step: int  # the recording's rate over the playback's
    length: int  # of the recording's samples


def _format(data: AudioData, tracks: int, most: int | None = None) -> _Format:
    """Stereo goes first, then the highest frequencies, and last the end of the recording."""
    assert data.waveform is not None
    (length, channels), room, step = data.waveform.shape, (most or MOST_SAMPLES) // tracks, 1
    channels = 1 if channels > 2 or length * channels > room else channels
    while length // step > room and data.rate // (2 * step) >= _LOWEST_RATE:
        step *= 2
    return _Format(channels, step, min(length, room * step))


def _sound(data: AudioData, waveform: Array, form: _Format, container: str = "WAV") -> bytes:
    from scipy.signal import resample_poly

    assert data.waveform is not None
    heard = waveform[: form.length] * np.float32(_PEAK / float(np.abs(data.waveform).max()))
    if heard.shape[1] > form.channels:
        heard = heard.mean(axis=1, keepdims=True)
    if form.step > 1:
        heard = resample_poly(heard, 1, form.step, axis=0)
    return wav(np.clip(heard, -1, 1), round(data.rate / form.step), "PCM_16", container)


def _note(data: AudioData, form: _Format, place: str = "browser", whole: str = "Downloads") -> str:
    assert data.waveform is not None
    losses = ["in mono"] * (form.channels < data.waveform.shape[1])
    losses += [f"at {data.rate / form.step / 1000:.3g} kHz"] * (form.step > 1)
    losses += [f"for its first {form.length / data.rate:.0f} s"] * (form.length < len(data.waveform))
    return f"To fit a {place}, this plays {', '.join(losses)}. {whole} lose nothing." if losses else ""


def _playback(data: AudioData, tracks: list[Track], shares: Sequence[Array], form: _Format) -> Playback:
    rows, frequency = by_octaves(data, data.X, _ROWS)
    layers = np.stack([loudness(pooled(rows, _COLUMNS)), *shares])[:, ::-1]
    return Playback(tracks, round(data.rate / form.step), to_bytes(layers), frequency, _note(data, form))


def of_components(parts: Parts[AudioData], components: Sequence[int], beside: int) -> tuple[bytes, str]:
    """Their sound, to be heard among so many others, and a note on what was given up."""
    form = _format(parts.data, beside)
    return _sound(parts.data, Separator(parts).stem(list(components)), form), _note(parts.data, form)


def of_mix(data: AudioData) -> Playback:
    assert data.waveform is not None
    form = _format(data, 1)
    return _playback(data, [Track("Mix", (), 0, _sound(data, data.waveform, form))], [], form)


def _groups(parts: Parts[AudioData]) -> list[tuple[str, list[int]]]:
    groups = sources(parts)
    if len(groups) > MOST_TRACKS:
        others = groups[MOST_TRACKS - 1 :]
        groups[MOST_TRACKS - 1 :] = [(f"The other {len(others)}", [k for _, some in others for k in some])]
    return groups


def players(data: AudioData, parts: Parts[AudioData] | None) -> Players:
    """The recording and then each source, at one gain."""
    assert data.waveform is not None
    groups = _groups(parts) if parts else []
    form = _format(data, len(groups) + 1, _NOTEBOOK_SAMPLES)
    clips = [("The recording", _sound(data, data.waveform, form, "FLAC"))]
    if parts:
        separator = Separator(parts)
        clips += [(name, _sound(data, separator.stem(some), form, "FLAC")) for name, some in groups]
    return Players("audio/flac", clips, _note(data, form, "notebook", "The arrays"))


def of_sources(parts: Parts[AudioData]) -> Playback:
    data, groups, numbers = parts.data, _groups(parts), colour_numbers(parts)
    separator, form = Separator(parts), _format(data, len(groups))
    tracks = [
        Track(name, tuple(some), numbers[some[0]], _sound(data, separator.stem(some), form))
        for name, some in groups
    ]
    factors = (parts.factors(some) for _, some in groups)
    claims = np.stack([by_octaves(data, W, _ROWS)[0].astype(float) @ pooled(H, _COLUMNS) for W, H in factors])
    claims **= separator.power
    return _playback(data, tracks, list(ratio(claims, claims.sum(axis=0))), form)
