"""A recording's tracks beside its spectrogram, mixed in the browser so that no control waits for the server."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import streamlit as st

from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.figures import RANGE_DECIBELS
from nmfscope.domains.audio.playback import Playback
from nmfscope.plotting.palette import rgb
from nmfscope.plotting.shading import heat
from ui.live.mount import assets, component, media_url


def mixer(
    key: str,
    data: AudioData,
    playback: Playback,
    *,
    height: int,
    marks: Sequence[tuple[str, float, float]],
    can_cut: bool,
    download: tuple[str, bytes] | None,
    on_action: Callable[[dict[str, Any]], None],
) -> None:
    """`marks` are named stretches. A `download`, a name and a WAV, is handed to the browser to save.

    An action's "type" is "example" (with "name", "start" and "stop"), "segment" (with "start" and "stop"),
    "whole", or "download" (with a gain for each track in "gains", and "track" if it is a single one).
    """

    def acted() -> None:
        if isinstance(action := st.session_state[key].action, dict):
            on_action(action)

    assert data.waveform is not None
    axis, seconds = playback.frequency, len(data.waveform) / data.rate
    assert axis.span
    low, high = axis.span
    tracks = [
        {
            "name": track.name,
            "colour": rgb(track.colour_number),
            "url": media_url(track.sound, "audio/wav", f"{key}:{place}"),
        }
        for place, track in enumerate(playback.tracks)
    ]
    content = {
        "assets": assets(),
        "tracks": tracks,
        "rate": playback.rate,
        "start": data.offset,
        "seconds": seconds,
        "layers": media_url(playback.layers.tobytes(), "application/octet-stream", f"{key}:layers"),
        "shape": playback.layers.shape,
        "decibels": RANGE_DECIBELS,
        "heat": heat(np.linspace(0, 1, 256)).ravel().tolist(),
        "ticks": [((place - low) / (high - low), text) for place, text in axis.ticks.items()],
        "marks": list(marks),
        "note": playback.note,
        "height": height,
        "can_cut": can_cut,
        "is_cut": can_cut and seconds < data.duration - 0.01,
        "download": download
        and {"name": download[0], "url": media_url(download[1], "audio/wav", f"{key}:file")},
    }
    component("mixer")(key=key, data=content, on_action_change=acted)
