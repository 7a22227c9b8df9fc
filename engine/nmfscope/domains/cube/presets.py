"""The named settings and the samples of cubes."""

from nmfscope.domains.cube.synthetic import mixed_scene
from nmfscope.domains.data import Data
from nmfscope.domains.kind import AS_IN_THE_PAPER, GENERATED, RECOMMENDED, Presets, Sample, from_paper
from nmfscope.solvers.sampling import ENOUGH_PIXELS

PRESETS: Presets = {RECOMMENDED: {"algorithm": "unmix"}, AS_IN_THE_PAPER: from_paper(1.5, 100)}


def presets(data: Data) -> Presets:
    if data.X.shape[1] <= 8 * ENOUGH_PIXELS:
        return PRESETS
    return {**PRESETS, RECOMMENDED: {**PRESETS[RECOMMENDED], "learn_from": ENOUGH_PIXELS}}


SAMPLES = {
    "indian-pines": Sample(
        "Indian Pines",
        "Farmland and forest in Indiana, seen by the airborne AVIRIS sensor in 1992: 145 x 145 pixels, 100 bands.",
        "Baumgardner, Biehl and Landgrebe (2015), Purdue University Research Repository, doi:10.4231/R7RX991C, "
        "CC BY 3.0. Changed: every second band of the corrected cube; misplaced wavelengths interpolated.",
        rank=4,
        files=("indian-pines.npz",),
    ),
    "mixed-scene": Sample(
        "River town (generated)",
        "Five known materials mixed over 100 x 150 pixels with a little noise, so that the answer can be checked.",
        GENERATED,
        rank=5,
        generate=mixed_scene,
        options={"variable": "cube"},
    ),
}
