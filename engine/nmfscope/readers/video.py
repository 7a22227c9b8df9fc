"""Films: what one holds is known before any of it is decoded, and only the frames asked for are kept."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import islice
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.readers.containers import MOST_PIXELS, opened, picture_track
from nmfscope.readers.files import File
from nmfscope.readers.images import Picture
from nmfscope.readers.report import Report, dimensions, reading

USUAL_RATE = 15.0  # frames a second, where nothing says
_ACCURATE_RND, _FULL_CHR_H_INT = 0x40000, 0x2000  # FFmpeg's flags, which the PyAV of macOS 13 does not name


@dataclass(frozen=True)
class Film:
    file: File
    size: tuple[int, int]  # rows and columns as shown: upright, with square pixels
    quarter_turns: int  # anticlockwise, that bring it upright
    times: Array  # of each frame in seconds, from 0
    is_key: Array  # whether each can be decoded alone
    packets: Array  # each one's place in the file
    rate: float


def tracks(file: File) -> tuple[bool, bool]:
    """Whether it has moving pictures, and whether it has sound. A file that can't be opened has neither."""
    try:
        with reading(file.name, "a video"), opened(file) as media:
            track = picture_track(media)
            moves = track is not None and len(list(islice(_packets(media, track), 2))) == 2
            return moves, bool(media.streams.audio)
    except InputError:
        return False, False


def _packets(media: Any, track: Any) -> Iterator[Any]:
    """Up to the end, or to where the file is damaged."""
    import av

    placeholder = 1 if media.format.name == "avi" else 0  # bytes that stand for a dropped frame
    try:
        yield from (packet for packet in media.demux(track) if packet.size > placeholder)
    except av.FFmpegError:
        return


def _decoder(track: Any, name: str) -> Any:
    decoder = track.codec_context
    if decoder is None:
        raise InputError(f"{name} is compressed in a way that can't be read here. Export it as H.264 MP4.")
    if decoder.width * decoder.height > MOST_PIXELS:
        size = dimensions((decoder.height, decoder.width))
        raise InputError(f"{name} has frames of {size} pixels, too many to decode. Shrink it first.")
    decoder.options = {**decoder.options, "max_pixels": str(MOST_PIXELS)}
    decoder.thread_type = "AUTO"
    return decoder


def survey_film(file: File, report: Report) -> Film:
    with reading(file.name, "a video"), opened(file) as media:
        if (track := picture_track(media)) is None:
            raise InputError(f"{file.name} has no moving pictures. Choose a video, or open it as audio.")
        decoder, first, found = _decoder(track, file.name), None, []
        for place, packet in enumerate(_packets(media, track)):
            first = first or next(iter(decoder.decode(packet)), None)
            if not packet.is_discard:  # trimmed off in an editor
                found.append((np.nan if packet.pts is None else packet.pts, packet.is_keyframe, place))
        if not (first := first or next(iter(decoder.decode(None)), None)) or not found:
            raise ValueError("it holds no frames")
        stamps, is_key, places = map(np.array, zip(*found, strict=True))
        stated_rate = float(track.average_rate or track.guessed_rate or USUAL_RATE)
        times = stamps * float(track.time_base)
        if np.isnan(times).any() or not np.ptp(times):
            times = np.arange(len(found)) / stated_rate
        if places[-1] + 1 < 0.9 * track.frames and np.ptp(times) < 0.9 * (track.frames - 2) / stated_rate:
            report.note(f"{file.name} ends before its header says: it may be cut short.")
        aspect = float(np.clip(float(track.sample_aspect_ratio or 1), 0.25, 4))
    size, turns = (first.height, max(1, round(first.width * aspect))), round(first.rotation / 90) % 4
    order = np.argsort(times, kind="stable")
    rate = (len(times) - 1) / np.ptp(times) if len(times) > 1 else stated_rate
    times = times[order] - times.min()
    return Film(file, size[::-1] if turns % 2 else size, turns, times, is_key[order], places[order], rate)


def read_frames(film: Film, wanted: Array, size: tuple[int, ...], report: Report) -> Iterator[Picture]:
    """The frames of these numbers, upright, at this size."""
    from av.video.reformatter import Interpolation, VideoReformatter

    scaler, left = VideoReformatter(), set(wanted.tolist())
    rows, columns = size[1::-1] if film.quarter_turns % 2 else size[:2]
    # The quick conversion darkens a picture by a level, and gives colour only to every second pixel.
    careful = Interpolation.LANCZOS | _ACCURATE_RND | _FULL_CHR_H_INT
    with reading(film.file.name, "a video"), opened(film.file) as media:
        for number, frame in _decoded(film, media, _needed_packets(film, wanted)):
            if number in left:
                left.remove(number)
                is_deep = frame.format.components[0].bits > 8
                layout = "rgb48le" if is_deep else "rgb24"
                pixels = scaler.reformat(frame, columns, rows, layout, interpolation=careful).to_ndarray()
                yield Picture(np.rot90(pixels, film.quarter_turns), 65535 if is_deep else 255)
    if left:
        report.note(f"{film.file.name} is damaged: {len(left):,} of its frames could not be decoded.")


def _needed_packets(film: Film, wanted: Array) -> Array:
    """Flags, in the file's order: from the key frame before each wanted frame up to that frame."""
    needed = np.zeros(film.packets.max() + 1, bool)
    keys = np.flatnonzero(film.is_key)
    for number in wanted:
        before = np.searchsorted(keys, number, "right")
        needed[film.packets[keys[before - 1]] if before else 0 : film.packets[number] + 1] = True
    return np.trim_zeros(needed, "b")


def _decoded(film: Film, media: Any, needed: Array) -> Iterator[tuple[int, Any]]:
    """Frames with their numbers."""
    import av

    track = picture_track(media)
    decoder = _decoder(track, film.file.name)
    numbers = {place: number for number, place in enumerate(film.packets.tolist())}
    sent: list[int] = []
    for place, packet in enumerate(islice(_packets(media, track), len(needed))):
        if not needed[place]:
            continue
        packet.pts, frames = numbers.get(place, -1), []
        with suppress(av.FFmpegError):
            frames += decoder.decode(packet)
            heappush(sent, packet.pts)
        if is_last := not needed[place + 1 : place + 2].any():
            with suppress(av.FFmpegError):
                frames += decoder.decode(None)
            decoder.flush_buffers()
        for frame in frames:
            # AVI does not say when a packet is shown, so there the frames are counted as they come.
            yield (heappop(sent) if sent and media.format.name == "avi" else frame.pts), frame
        if is_last:
            sent.clear()
