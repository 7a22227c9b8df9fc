"""Recordings: libsndfile where it can, and FFmpeg for what phones and browsers record."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, groupby
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.readers.containers import container_of, opened, picture_track
from nmfscope.readers.files import File
from nmfscope.readers.report import Report, check_values, counted, reading
from nmfscope.readers.sound_tags import indexed_size, is_joined, untagged

SHORTER = "Choose a shorter segment"


@dataclass(frozen=True)
class Sound:
    waveform: Array  # samples x channels, in -1..1: the segment asked for
    rate: int
    duration: float  # of the whole recording, in seconds


def read_sound(given: File, start: float, stop: float, report: Report) -> Sound:
    """The part between two times in seconds; `stop` may be infinite."""
    import soundfile

    file = untagged(given)
    # The first frame of an MP3 need not follow its tag at once.
    container = container_of(file) or ("mp3" if file is not given and file.suffix == ".mp3" else None)
    with reading(file.name, "audio"):
        # libsndfile stops after the first of joined files, and guesses the length of an MP3 without an index.
        if is_joined(file, container):
            report.note(f"{file.name} holds several recordings joined end to end, which were read as one.")
        elif container not in ("mov", "matroska", "avi", "aac") and (
            container != "mp3" or indexed_size(file)
        ):
            try:
                return _with_libsndfile(file, start, stop, report)
            except soundfile.LibsndfileError as error:
                if container is None:
                    raise ValueError(error.error_string) from error
        return _with_ffmpeg(file, container, start, stop, report)


def _with_libsndfile(file: File, start: float, stop: float, report: Report) -> Sound:
    import soundfile

    with file.seekable() as stream, soundfile.SoundFile(stream) as sound:
        if sound.frames >= 2**62:  # written to a pipe, so of unknown length
            raise soundfile.LibsndfileError(1)
        rate, frames = sound.samplerate, sound.frames
        first, last = (round(min(time * rate, frames)) for time in (start, stop))
        check_values((last - first, sound.channels), file.name, SHORTER)
        if first < last:
            sound.seek(first)
        waveform = sound.read(last - first, dtype="float32", always_2d=True)
        if not frames and file.size > 1024:  # a recorder that never went back to fill in the length
            raise soundfile.LibsndfileError(1)
        if len(waveform) < last - first:
            frames = first + len(waveform)
        if frames < sound.frames - rate // 10 or re.search(
            r"(data|SSND) : \d+ \(should be", sound.extra_info
        ):
            report.note(f"{file.name} ends before its header says: it may be cut short.")
    return Sound(waveform, rate, frames / rate)


def _with_ffmpeg(file: File, container: str | None, start: float, stop: float, report: Report) -> Sound:
    import av

    with opened(file, container) as media:
        if not media.streams.audio:
            raise InputError(f"{file.name} has no sound track. Choose a recording.")
        if picture_track(media):
            report.note(
                f"{file.name} is a film, and its sound was used. For its pictures, open it as a video."
            )
        track = media.streams.audio[0]
        is_indexed = container == "mov" and track.duration and track.time_base
        declared = float(track.duration * track.time_base) if is_indexed else 0.0
        blocks: list[Array] = []
        position = kept = rate = 0
        try:
            for packed in _alike(_frames(media, track, container, file.name, report), file.name, report):
                rate, block = packed.sample_rate, packed.to_ndarray().reshape(packed.samples, -1)
                first = max(0, round(start * rate) - position)
                last = round(min(stop * rate, position + len(block))) - position
                position += len(block)
                if first < last or not blocks:
                    blocks.append(block[first : max(first, last)])
                    kept += len(blocks[-1])
                    check_values((kept, block.shape[1]), file.name, SHORTER)
                if declared and position > stop * rate:
                    return Sound(np.concatenate(blocks), rate, max(declared, position / rate))
        except av.FFmpegError:
            if not position:
                raise
            report.note(f"{file.name} is damaged after {position / rate:.2f} s; the rest was left out.")
    if not blocks:
        raise InputError(f"{file.name} holds no sound. Record or export it again.")
    return Sound(np.concatenate(blocks), rate, position / rate)


def _frames(media: Any, track: Any, container: str | None, name: str, report: Report) -> Iterator[Any]:
    """MP3 and AAC are bare runs of frames, which go on after a tag or a fault in their midst."""
    import av

    skipped = 0
    for packet in media.demux(track):
        try:
            yield from packet.decode()
        except av.InvalidDataError:
            if container not in ("mp3", "aac"):
                raise
            skipped += not bytes(packet).startswith((b"ID3", b"TAG", b"APETAGEX"))
    if skipped:
        report.note(f"Left out {counted(skipped, 'damaged frame')} of {name}.")


def _alike(frames: Iterator[Any], name: str, report: Report) -> Iterator[Any]:
    """All at the first one's rate and channels. Interleaved, as PyAV mishandles planar frames of eight channels."""
    import av

    first = None
    for _, run in groupby(frames, lambda frame: (frame.sample_rate, frame.layout.name, frame.format.name)):
        frame = next(run)
        if first is None:
            first = frame.layout, frame.sample_rate
        else:
            report.note(
                f"{name} changes its rate or channels on the way, and was brought to those of its start."
            )
        resampler = av.AudioResampler("flt", *first)
        for each in chain([frame], run, [None]):
            yield from resampler.resample(each)
