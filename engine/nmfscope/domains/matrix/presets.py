"""The named settings and the samples of tables."""

from nmfscope.domains.kind import AS_IN_THE_PAPER, GENERATED, RECOMMENDED, Presets, Sample, from_paper

PRESETS: Presets = {RECOMMENDED: {"algorithm": "auto"}, AS_IN_THE_PAPER: from_paper(1.5, 200)}


SAMPLES = {
    "bike-hires": Sample(
        "Bike hires (generated)",
        "Hires in each hour of the day at 30 stations of an imaginary town, mixed from four daily rhythms.",
        GENERATED,
        rank=4,
        files=("bike-hires.csv",),
    ),
}
