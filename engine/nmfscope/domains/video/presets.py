"""The named settings and the sample of video."""

from nmfscope.domains.kind import GENERATED, RECOMMENDED, Presets, Sample
from nmfscope.domains.video.street import street

PRESETS: Presets = {
    RECOMMENDED: {"algorithm": "e-robust-hals", "directions": "both", "max_iter": 12},
    # For comparison: least squares smears whatever moves into the background.
    "Plain NMF": {"algorithm": "e-a-hals", "init": "random", "max_iter": 50},
}

SAMPLES = {
    "street": Sample(
        "A street at dusk (generated)",
        "Six seconds from a fixed camera: cars and walkers pass, while the daylight fades and the lamps come on.",
        GENERATED,
        rank=2,
        generate=street,
        options={"rate": 15},
    ),
}
