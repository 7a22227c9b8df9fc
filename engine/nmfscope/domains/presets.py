"""Named settings for each kind of data, as keywords of `factorize`."""

from typing import Any

from nmfscope.domains.data import Data

RECOMMENDED = "Recommended"
AS_IN_THE_PAPER = "As in the paper"

_PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "cube": {
        RECOMMENDED: {"algorithm": "vol-logdet", "init": "snpa", "volume_weight": 2.0},
        AS_IN_THE_PAPER: {"algorithm": "mue", "beta": 1.5, "init": "random", "max_iter": 100},
    },
    "faces": {
        RECOMMENDED: {"algorithm": "e-a-hals"},
        AS_IN_THE_PAPER: {"algorithm": "mue", "beta": 1.5, "init": "random", "max_iter": 200},
    },
    "documents": {RECOMMENDED: {"algorithm": "mue", "beta": 1.0, "init": "nndsvda"}},
    "audio": {RECOMMENDED: {"algorithm": "mue", "beta": 1.0}},
    "matrix": {RECOMMENDED: {"algorithm": "auto"}},
}


def presets(data: Data) -> dict[str, dict[str, Any]]:
    return _PRESETS[data.kind]


def recommended(data: Data) -> dict[str, Any]:
    return presets(data)[RECOMMENDED]
