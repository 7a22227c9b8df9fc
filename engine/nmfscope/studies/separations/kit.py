"""The pieces of a drum kit."""

import numpy as np

from nmfscope.domains.audio.data import AudioData
from nmfscope.studies.separations.sound import Group, recipe_of, sound_task
from nmfscope.studies.separations.task import Recipe

_PIECES = "kick", "snare", "cymbals"


def recipe(data: AudioData) -> Recipe:
    """One spectrum a piece, started ten times higher inside its band than outside."""
    band = np.searchsorted([140, min(5000, data.rate / 3)], data.hertz)[:, None]
    groups = {name: Group(np.where(band == k, 1, 0.1)) for k, name in enumerate(_PIECES)}
    return recipe_of(data, groups, iterations=30, mask_power=2.0)


TASK = sound_task(
    64,
    name="kit",
    title="Pieces of a kit",
    how="Kick, snare and cymbals get one spectrum each, started low, in the middle and high. "
    "The run learns how each really sounds, so that they come apart even where their frequencies overlap.",
    sample="kit",
    recipe=recipe,
)
