"""Recordings, as the rest of the program sees them."""

from nmfscope.domains.audio import decode, encode, export, figures, playback
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.presets import PRESETS, SAMPLES
from nmfscope.domains.input.detection import (
    VERY_LIKELY,
    Evidence,
)
from nmfscope.domains.kind import Kind, coarse_to_fine_from
from nmfscope.readers.report import dimensions, listed


def detect(evidence: Evidence) -> float:
    return VERY_LIKELY if evidence.family == "audio" else 0


def facts(data: AudioData) -> dict[str, str]:
    shape = "" if data.waveform is None else f"{dimensions(data.waveform.shape)} (samples x channels)"
    return {
        "recording": f"{data.duration:.3f} s at {data.rate} Hz",
        "segment": f"{shape} from {data.offset:g} s",
        "frames": f"window {data.window}, hop {data.hop}",
        "true stems": listed(data.stem_names),
    }


KIND = Kind(
    data=AudioData,
    noun="a recording",
    formats=encode.FORMATS,
    detect=detect,
    options=encode.Options,
    encode=encode.encode,
    facts=facts,
    presets=lambda data: coarse_to_fine_from(4096, PRESETS, data),
    samples=SAMPLES,
    names=decode.names,
    preview=figures.preview,
    overview=figures.overview,
    details=figures.details,
    files=export.files,
    decoded={"stems": export.stems, "rate": lambda parts: parts.data.rate},
    players=playback.players,
)
