"""How local the parts of faces are, and how well they restore a covered face.

Run `python benchmarks/faces.py`; `--variants` adds other seeds, ranks, crops, subsets and colour.
Rows whose reference data is absent are left out; NMFSCOPE_SHARED names its folder.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import nmfscope
from measuring import SHARED, heading, row, verdict
from nmfscope.domains.faces.presets import CLOSEST_FIT, presets
from nmfscope.domains.measures import faded

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from face_targets import MOST_AREA, MOST_ERROR, area, restoration_errors, restorer_for

COLUMNS = ("data", "pixels with 90% of a part", "plain fit", "relative error", "plain fit", "dead", "target")


def face_sets():
    yield "ORL sample", nmfscope.load("sample:orl-faces")
    for name, file, options in [
        ("ORL, full size", "orl_faces_pgm.zip", {}),
        ("CBCL", "CBCL.mat", {"image_shape": (19, 19)}),
        ("CBCL, inverted", "CBCL.mat", {"image_shape": (19, 19), "invert": True}),
    ]:
        if (SHARED / file).exists():
            yield name, nmfscope.load(SHARED / file, "faces", **options)


def compare(name, data, rank=25, seed=0):
    own = nmfscope.factorize(data, rank, seed=seed)
    plain = nmfscope.factorize(data, rank, seed=seed, **presets(data)[CLOSEST_FIT])
    excess, dead = own.relative_error / plain.relative_error, faded(own.parts()).sum()
    is_met = area(own.W) <= MOST_AREA and excess <= MOST_ERROR and not dead
    row(
        name,
        f"{area(own.W):.1%}",
        f"{area(plain.W):.1%}",
        f"{own.relative_error:.3f} ({excess - 1:+.0%})",
        f"{plain.relative_error:.3f}",
        dead,
        verdict(f"{MOST_AREA:.0%}, {MOST_ERROR - 1:+.0%}, none dead", is_met) if rank == 25 else "",
    )


def faces():
    sets = dict(face_sets())
    heading("Parts of faces at rank 25", *COLUMNS)
    for name, data in sets.items():
        compare(name, data)
    heading(
        "Restoring unseen faces: root mean square error on the hidden pixels",
        *("data", "cover", "parts", "mean face", "faces where the parts win", "target"),
    )
    for name, data in sets.items():
        for cover, (own, mean) in restoration_errors(restorer_for(data)).items():
            wins = np.mean(own < mean)
            row(
                name,
                cover,
                f"{own.mean():.1%}",
                f"{mean.mean():.1%}",
                f"{wins:.0%}",
                verdict("most", wins > 0.5),
            )


def variants():
    data, generator = nmfscope.load("sample:orl-faces"), np.random.default_rng(0)
    X, stack = data.X, data.X.reshape(*data.image_shape, 1, -1)
    tints = generator.uniform(0.85, 1, (3, X.shape[1])) * np.array([[1], [0.8], [0.65]])
    heading("Variants of the ORL sample", *COLUMNS)
    for seed in (1, 2, 3):
        compare(f"seed {seed}", data, seed=seed)
    for rank in (6, 49, 100):
        compare(f"rank {rank}", data, rank)
    for name, images in {
        "cropped to the face": stack[14:50, 8:38],
        "tinted, in colour": stack * tints,
        "inverted": 1 - stack,
        "noise of 0.1": np.clip(stack + generator.normal(0, 0.1, stack.shape), 0, 1),
        "half the contrast, on grey": 0.45 + 0.55 * stack,
        "a third of the contrast": 0.6 + 0.35 * stack,
        "a fifth of the contrast": 0.7 + 0.2 * stack,
        "200 images": stack[..., :200],
        "100 images": stack[..., :100],
        "40 images": stack[..., ::10],
    }.items():
        shape = images.shape[: 3 if images.shape[2] == 3 else 2]
        compare(name, replace(data, X=images.reshape(-1, images.shape[3]), image_shape=shape))


if __name__ == "__main__":
    faces()
    if "--variants" in sys.argv:
        variants()
