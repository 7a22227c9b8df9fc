"""Named settings for each kind of data, as keywords of `factorize`. docs/quality.md has the measurements."""

from typing import Any

from nmfscope.domains.data import Data
from nmfscope.domains.faces.data import is_photo

RECOMMENDED = "Recommended"
AS_IN_THE_PAPER = "As in the paper"
MINIMUM_VOLUME = "Minimum volume"


def _from_paper(beta: float, max_iter: int) -> dict[str, Any]:
    """Hien, Leplat and Gillis's experiments: MUe from a random start."""
    return {"algorithm": "mue", "beta": beta, "init": "random", "max_iter": max_iter}


_PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "cube": {
        RECOMMENDED: {"algorithm": "unmix"},
        AS_IN_THE_PAPER: _from_paper(1.5, 100),
    },
    "faces": {
        RECOMMENDED: {"algorithm": "e-a-hals", "init": "random"},
        AS_IN_THE_PAPER: _from_paper(1.5, 200),
    },
    "photo": {
        # Three channels fit many pairs of colours equally well; a sparse H picks those that the pixels have.
        RECOMMENDED: {"algorithm": "e-a-hals", "l1_h": 0.1, "max_iter": 100},
        AS_IN_THE_PAPER: _from_paper(1.5, 200),
    },
    "documents": {
        RECOMMENDED: {"algorithm": "mue", "beta": 1.0, "init": "nndsvda"},
        "Least squares": {"algorithm": "e-a-hals", "beta": 2.0, "init": "nndsvda"},
        AS_IN_THE_PAPER: _from_paper(1.0, 200),
    },
    "audio": {
        RECOMMENDED: {"algorithm": "mue", "beta": 1.0, "init": "nndsvda"},
        MINIMUM_VOLUME: {"algorithm": "minvol-mme", "init": "nndsvda", "volume_weight": 1.0, "max_iter": 300},
        AS_IN_THE_PAPER: {**_from_paper(1.0, 200), "algorithm": "minvol-mme", "volume_weight": 0.7},
    },
    "matrix": {
        RECOMMENDED: {"algorithm": "auto"},
        AS_IN_THE_PAPER: _from_paper(1.5, 200),
    },
}


def presets(data: Data) -> dict[str, dict[str, Any]]:
    return _PRESETS["photo" if is_photo(data) else data.kind]


def recommended(data: Data) -> dict[str, Any]:
    return presets(data)[RECOMMENDED]
