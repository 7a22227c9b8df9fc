"""Recordings to X: the magnitudes of their spectrogram."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.audio import mixing
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.spectrogram import default_window, magnitudes, window_near
from nmfscope.domains.input.options import BaseOptions, option, positive, several_files, span
from nmfscope.errors import Choice, InputError
from nmfscope.readers.report import Report, check_values, counted
from nmfscope.readers.sources import Source, gather
from nmfscope.solvers.problems.cleaning import clean

FORMATS = ("audio", "video")
DEFAULT_SECONDS = 60.0


def _length(value: Any) -> int | str:
    """A number of samples, or a time such as "128ms"."""
    text = str(value).lower()
    return f"{positive(text.removesuffix('ms'))}ms" if text.endswith("ms") else positive(value)


def _solos(value: Any) -> tuple[tuple[str, tuple[float, float]], ...]:
    """From "flute=9-13, bass=4-8", or a mapping from names to stretches."""
    pairs = (part.split("=") for part in value.split(",")) if isinstance(value, str) else dict(value).items()
    solos = tuple((" ".join(str(name).replace(":", " ").split()), span(stretch)) for name, stretch in pairs)
    if not all(name for name, _ in solos):
        raise ValueError
    return solos


@dataclass(frozen=True, kw_only=True)
class Options(BaseOptions):
    segment: tuple[float, float] | None = option(
        "Segment",
        "The stretch to use, in seconds or minutes:seconds, or all; by default the first minute.",
        span,
        example="30-1:15",
    )
    window: int | str | None = option(
        "Window",
        "A frame in samples or ms, by default about 64 ms: longer tells pitches apart, shorter tells onsets.",
        _length,
        example="2048",
    )
    hop: int | None = option(
        "Hop",
        "Samples from one frame to the next, by default a quarter of the window.",
        positive,
        example="512",
    )
    solos: tuple[tuple[str, tuple[float, float]], ...] = option(
        "Solos",
        "Where a source plays alone, in seconds, for separation by example.",
        _solos,
        default=(),
        example="flute=9-13, bass=4.5-8.5",
    )
    true_stems: tuple[Any, ...] = option(
        "True stems",
        "The separate sources of the recording, to score a separation against.",
        several_files,
        default=(),
    )


def encode(source: Source, options: Options, report: Report) -> AudioData:
    if not source.formats:
        raise InputError("An array has no sample rate. Save it as a WAV file, and load that.")
    files = source.take(FORMATS, "a recording", report)
    start, stop = options.segment or (0.0, DEFAULT_SECONDS)
    mix, stems = mixing.mix(files, start, stop, report)
    waveform, rate = mix.waveform, mix.rate
    if options.segment and start >= mix.duration:
        raise InputError(
            f"The segment starts at {start:g} s, but {source.name} lasts {mix.duration:.2f} s. Choose an earlier one."
        )
    used = f"{start:g} to {start + len(waveform) / rate:.4g} s of {mix.duration:.4g} s"
    choice = _segment_choice(mix.duration)
    if options.segment is None and mix.duration > stop:
        report.guess(f"Used {used}; the option segment chooses another stretch.", choice, f"0-{stop:g}")
    elif start or mix.duration > stop:
        report.note(f"Used {used}.")

    window, hop = _frames(options, len(waveform), rate, source.name)
    if not waveform.any():
        has_more = start > 0 or mix.duration > stop
        raise InputError(
            f"{source.name} is silent from {used}. Choose another segment or recording.",
            choice if has_more else None,
        )
    check_values(
        (window // 2 + 1, len(waveform) // hop + 1),
        "The spectrogram",
        "Choose a shorter segment or a longer hop",
    )
    if options.true_stems:
        files = gather(list(options.true_stems), report).take(FORMATS, "a recording", report)
        stems = mixing.stems_of(mix, files, start, stop, report)
    if stems.waveforms is not None:
        difference = np.linalg.norm(stems.waveforms.sum(axis=0) - waveform)
        if difference > 0.05 * np.linalg.norm(waveform):
            report.note(
                "The true stems don't add up to the recording, so scores against them are only a guide."
            )
    report.advance(0.7, "Computing the spectrogram")
    X, notes = clean(magnitudes(waveform, window, hop))
    report.note(*notes)
    return AudioData(
        X=X,
        name=source.name,
        waveform=waveform,
        rate=rate,
        window=window,
        hop=hop,
        offset=start,
        duration=mix.duration,
        true_stems=stems.waveforms,
        stem_names=stems.names,
        solo_seconds=_solo_seconds(options, start, len(waveform) / rate),
        solo_names=tuple(name for name, _ in options.solos),
    )


def _solo_seconds(options: Options, start: float, seconds: float) -> Array | None:
    if not options.solos:
        return None
    solos = np.clip(np.array([stretch for _, stretch in options.solos]) - start, 0, seconds)
    for (name, _), (first, last) in zip(options.solos, solos, strict=True):
        if first == last:
            raise InputError(
                f"The solo of {name} is not in the stretch that was read. Correct it, or the segment."
            )
    return solos


def _frames(options: Options, length: int, rate: int, name: str) -> tuple[int, int]:
    window = options.window or default_window(rate)
    if isinstance(window, str):
        window = window_near(int(window.removesuffix("ms")) / 1000, rate)
    hop = options.hop or window // 4
    if window < 16 or window % 2:
        raise InputError(f"The window is {window} samples. Set it to an even number, 16 or more.")
    if hop > window // 2:
        raise InputError(
            f"The hop is {hop} samples, too long to rebuild the sound. Set it to {window // 2} or less."
        )
    if length < window:
        raise InputError(
            f"{name} has {counted(length, 'sample')} ({1000 * length / rate:.3g} ms), shorter than one window of "
            f"{window}. Use a longer recording or segment, or a shorter window."
        )
    return window, hop


def _segment_choice(duration: float) -> Choice:
    starts = range(0, min(math.ceil(duration), 30 * 60), int(DEFAULT_SECONDS))
    answers = {f"Minute {start // 60 + 1}": f"{start}-{start + DEFAULT_SECONDS:g}" for start in starts}
    return Choice("segment", "Which stretch should be used?", {**answers, "All of it": "all"}, "30-1:15")
