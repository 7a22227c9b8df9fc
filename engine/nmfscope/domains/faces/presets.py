"""The named settings and the samples of images."""

from nmfscope.domains.faces.data import FacesData, is_photo
from nmfscope.domains.kind import (
    AS_IN_THE_PAPER,
    GENERATED,
    RECOMMENDED,
    Presets,
    Sample,
    coarse_to_fine_from,
    from_paper,
)

CLOSEST_FIT = "Closest fit"

_OF_A_SET: Presets = {
    RECOMMENDED: {"algorithm": "e-local-hals", "init": "random"},
    CLOSEST_FIT: {"algorithm": "e-a-hals", "init": "random"},
    AS_IN_THE_PAPER: from_paper(1.5, 200),
}
_OF_A_PHOTO: Presets = {
    # Three channels fit many pairs of colours equally well; a sparse H picks those that the pixels have.
    RECOMMENDED: {"algorithm": "e-a-hals", "l1_h": 0.1, "max_iter": 100},
    AS_IN_THE_PAPER: from_paper(1.5, 200),
}


def presets(data: FacesData) -> Presets:
    return _OF_A_PHOTO if is_photo(data) else coarse_to_fine_from(2048, _OF_A_SET, data)


SAMPLES = {
    "orl-faces": Sample(
        "ORL faces",
        "398 photographs of 40 people, 56 x 46 pixels each.",
        "The ORL Database of Faces, AT&T Laboratories Cambridge; its terms ask for this credit. "
        "Changed: half size; 150 files with converted line ends repaired, and two left out.",
        rank=25,
        files=("orl-faces.npz",),
    ),
    "stained-tissue": Sample(
        "Stained tissue (generated)",
        "One picture like a microscope slide, with purple nuclei and pink tissue, to split into its two stains.",
        GENERATED,
        rank=2,
        files=("stained-tissue.png",),
        options={"layout": "stains"},
    ),
}
