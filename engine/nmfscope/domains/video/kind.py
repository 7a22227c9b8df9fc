"""Video, as the rest of the program sees it."""

from nmfscope.domains.input.detection import CERTAIN, LIKELY, UNLIKELY, Evidence
from nmfscope.domains.kind import Kind
from nmfscope.domains.video import clips, decode, encode, export, figures, playback
from nmfscope.domains.video.data import VideoData
from nmfscope.domains.video.presets import PRESETS, SAMPLES
from nmfscope.readers.report import dimensions
from nmfscope.readers.video import tracks


def detect(evidence: Evidence) -> float:
    if films := [file for file in clips.films_in(evidence.source) if file in evidence.files]:
        moves, has_sound = tracks(max(films, key=lambda file: file.size))
        # Programs that load a film for its sound need not name the kind, so audio comes first where there is any.
        return 0 if not moves else LIKELY if has_sound or evidence.source.having("audio") else CERTAIN
    if evidence.family == "image":
        return UNLIKELY if len(evidence.files) > 2 else 0
    return UNLIKELY if evidence.main and len(evidence.main.lengths) > 2 else 0


def facts(data: VideoData) -> dict[str, str]:
    return {
        "frames": f"{data.X.shape[1]} of {dimensions(data.frame_shape)}",
        "rate": f"{data.rate:.4g} a second, from {data.offset:g} s",
        "lightings": str(data.lightings),
    }


def rank_opinion(data: VideoData) -> str:
    return f"The changes of light call for {data.lightings}; further parts start to follow what moves."


KIND = Kind(
    data=VideoData,
    noun="a video",
    rank_label="Lightings",
    formats=clips.FORMATS,
    detect=detect,
    options=encode.Options,
    encode=encode.encode,
    facts=facts,
    presets=lambda data: PRESETS,
    samples=SAMPLES,
    rank_opinion=rank_opinion,
    names=decode.names,
    at_once=9,
    preview=figures.preview,
    overview=figures.overview,
    details=figures.details,
    thumbnails=figures.thumbnails,
    files=export.files,
    decoded={"images": decode.part_pictures, "background": decode.background},
    players=playback.players,
)
