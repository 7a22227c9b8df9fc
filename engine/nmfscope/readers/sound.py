"""Recordings: libsndfile where it can, and FFmpeg for what phones and browsers record."""

import re
from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.readers.containers import container_of, opened, picture_track
from nmfscope.readers.files import File
from nmfscope.readers.report import Report, check_values, reading

SHORTER = "Choose a shorter segment"


@dataclass(frozen=True)
class Sound:
    waveform: Array  # samples x channels, in -1..1: the segment asked for
    rate: int
    duration: float  # of the whole recording, in seconds


def read_sound(file: File, start: float, stop: float, report: Report) -> Sound:
    """The part between two times in seconds; `stop` may be infinite."""
    import soundfile

    container = container_of(file)
    with reading(file.name, "audio"):
        # libsndfile estimates the length of an MP3 without an index from its first frame, and stops there.
        if container not in ("mov", "matroska", "avi", "aac") and not (
            container == "mp3" and not _has_index(file)
        ):
            try:
                return _with_libsndfile(file, start, stop, report)
            except soundfile.LibsndfileError as error:
                if container is None:
                    raise ValueError(error.error_string) from error
        return _with_ffmpeg(file, container, start, stop, report)


def _has_index(file: File) -> bool:
    tag = (
        sum(byte << 7 * place for place, byte in enumerate(file.head[9:5:-1]))
        if file.head[:3] == b"ID3"
        else 0
    )
    return re.search(rb"Xing|Info", file.read(tag + 256)[tag:]) is not None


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

    with opened(file) as media:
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
        resampler = None
        try:
            for frame in media.decode(track):
                rate = rate or frame.sample_rate
                # Interleaved, as PyAV mishandles planar frames of eight channels.
                resampler = resampler or av.AudioResampler("flt", frame.layout, rate)
                for packed in resampler.resample(frame):
                    block = packed.to_ndarray().reshape(packed.samples, -1)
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
