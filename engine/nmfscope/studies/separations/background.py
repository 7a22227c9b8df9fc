"""A video's background, and whatever moves in front of it."""

from nmfscope.domains.kind import RECOMMENDED
from nmfscope.domains.parts import Parts
from nmfscope.domains.video import decode, export
from nmfscope.domains.video.data import VideoData
from nmfscope.domains.video.presets import PRESETS
from nmfscope.studies.separations.task import Recipe, Sources, Task


def _recipe(data: VideoData) -> Recipe:
    return Recipe(data, [""] * data.lightings, PRESETS[RECOMMENDED])


def _sources(parts: Parts[VideoData]) -> Sources:
    background = decode.background(parts)
    return {"background": background, "foreground": decode.frames(parts.data) - background}


TASK = Task(
    name="background",
    title="Background and moving things",
    how="Each frame is fitted as a mix of a few pictures of the empty scene, one for each way it is lit. "
    "Pixels that stay far from the fit stop counting, and are the moving things.",
    kind="video",
    sample="street",
    recipe=_recipe,
    sources=_sources,
    files=lambda data, sources: export.videos(data, lambda: sources["background"]),
)
