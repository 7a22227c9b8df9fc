"""The parameters that algorithms share."""

from nmfscope.solvers.algorithm import Parameter
from nmfscope.solvers.schemes import SEQUENCES

MOMENTUM = {
    "momentum": Parameter(
        "Weight sequence",
        "How the extrapolation weight rises from 0 towards 1.",
        "nesterov",
        choices=tuple(SEQUENCES),
    ),
    "safeguard": Parameter(
        "Safeguard c",
        "Caps the length of the extrapolation at c / t^0.75, as the proof of convergence asks.",
        1e30,
    ),
}

DIRECTIONS = {
    "directions": Parameter(
        "What is extrapolated",
        "The paper carries on the entries that rose; both ways is often twice as fast on images, but unproven.",
        "rises",
        choices=("rises", "both"),
    ),
}

COARSE_TO_FINE = "coarse-to-fine"
SCHEDULE = {
    "schedule": Parameter(
        "Schedule",
        "Coarse to fine starts on small samples of a large X, and needs two to four times fewer passes.",
        "whole",
        choices=("whole", COARSE_TO_FINE),
    ),
}

REPEATS = {
    "h_repeats": Parameter(
        "Steps on H", "Multiplicative steps on H for each one on W.", 1, low=1, high=100, whole=True
    ),
}

RESTARTS = {
    "hp": Parameter(
        "When H is extrapolated (hp)",
        "1: after W's update; 2: before it; 3: before it, and clipped at zero.",
        3,
        choices=(1, 2, 3),
    ),
    "weight_start": Parameter("First weight", "The extrapolation weight at the start.", 0.5, high=1),
    "weight_shrink": Parameter("Shrink at a restart", "A restart divides the weight by this.", 1.5, low=1),
    "weight_growth": Parameter(
        "Growth of the weight", "A good step multiplies the weight by this.", 1.01, low=1
    ),
    "cap_growth": Parameter(
        "Growth of its cap", "A good step multiplies the weight's cap by this.", 1.005, low=1
    ),
}

PENALTIES = {
    "l1_h": Parameter(
        "Sparser H (L1)", "Pushes entries of H to zero, while W's columns keep unit length.", 0.0
    ),
    "l1_w": Parameter("Sparser W (L1)", "Pushes entries of W to zero, while H's rows keep unit length.", 0.0),
    "l2_h": Parameter(
        "Smaller H (L2)", "Shrinks large entries of H, while W's columns keep unit length.", 0.0
    ),
    "l2_w": Parameter("Smaller W (L2)", "Shrinks large entries of W, while H's rows keep unit length.", 0.0),
}

MINIMUM_VOLUME = {
    "volume_weight": Parameter(
        "Volume weight",
        "How hard the parts are pulled together, relative to the error of one component.",
        0.3,
        advanced=False,
    ),
    "delta": Parameter("δ", "Keeps the log-determinant finite when a component fades.", 1.0, low=1e-8),
}

VOLUME = {
    "volume_weight": Parameter(
        "Volume weight",
        "The penalty beside the error at SNPA's solution: small for clean data, larger for noisy.",
        0.1,
        advanced=False,
    ),
}

UNMIXING = {
    "outliers": Parameter(
        "Outlying pixels",
        "Faulty pixels would become materials, but a rare material can look like one: keep them to see.",
        "set aside",
        choices=("set aside", "keep"),
        advanced=False,
    ),
    "volume_weight": Parameter(
        "Volume weight", "How hard the materials are pulled together, beside what no parts could fit.", 6.0
    ),
    "anchor_weight": Parameter(
        "Anchor weight", "How hard each spectrum is held to the shape of its purest pixels.", 1.0
    ),
    "smoothing": Parameter(
        "Smoothing",
        "Averages neighbouring pixels while the materials are sought, as far as the noise calls for.",
        "auto",
        choices=("auto", "off"),
    ),
    "learn_from": Parameter(
        "Pixels to learn from",
        "The spectra are learnt from about so many, and then every pixel gets its abundances. "
        "0 is all, unless they are over the limit on values.",
        0,
        whole=True,
    ),
}

LAGS = {
    "lags": Parameter(
        "Length of a pattern",
        "How many samples in a row each part spans.",
        8,
        low=1,
        high=256,
        whole=True,
        advanced=False,
    ),
}

ACTIVATIONS = {
    "smoothness": Parameter(
        "Smoothness in time",
        "Makes each component's loudness change slowly.",
        1.0,
        advanced=False,
        for_each=True,
    ),
    "sparsity": Parameter(
        "Sparsity",
        "What a component's loudness costs; it matters where components differ in it.",
        0.0,
        for_each=True,
    ),
}

CUTOFF = {
    "cutoff": Parameter(
        "Cutoff",
        "Entries further from the fit than about this many times the noise stop counting.",
        2.0,
        low=0.1,
        high=1000,
        advanced=False,
    ),
}

LOCALITY = {
    "locality": Parameter(
        "Locality",
        "How hard each part is pushed to zero where it adds little, beside the error that is left.",
        0.075,
        advanced=False,
    ),
}

POOL = {
    "pool": Parameter(
        "Samples to a part",
        "Each part is the median of this many; empty takes one in 200.",
        None,
        low=1,
        whole=True,
        advanced=False,
    ),
}

ORTHOGONALITY = {
    "orthogonality": Parameter(
        "Orthogonality weight", "How hard each sample is pushed into a single cluster.", 10.0, advanced=False
    ),
    "continuation": Parameter(
        "Continuation",
        "Multiplies the weight after each fifth of the run; 1 keeps it fixed.",
        1.5,
        low=1,
        high=100,
    ),
    "continuation_over": Parameter(
        "Continuation's length",
        "The iterations whose fifths those are; empty takes the whole run.",
        None,
        low=1,
        whole=True,
    ),
}


def inner_loop(tolerance: float) -> dict[str, Parameter]:
    return {
        "inner_max": Parameter(
            "Most inner steps",
            "Steps on one factor before the other's turn; empty chooses for each.",
            None,
            low=1,
            whole=True,
        ),
        "inner_tol": Parameter(
            "Inner tolerance",
            "Moves on once a step's squared size is this share of the first one's.",
            tolerance,
            high=1,
        ),
    }
