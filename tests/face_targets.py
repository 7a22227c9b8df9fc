"""How the parts of faces are scored, for the tests and for benchmarks/faces.py."""

import numpy as np

from nmfscope.domains.faces.covers import COVERS, boxes_cover
from nmfscope.studies.restoration import HeldOut, Restorer

MOST_AREA, MOST_ERROR = 0.15, 1.2  # at rank 25; the error is beside the plain fit's


def area(W):
    """The share of the pixels that holds 90% of a part's energy, as the mean over the parts."""
    energy = np.cumsum(np.sort(W.astype(float) ** 2, axis=0)[::-1], axis=0)
    return ((energy < 0.9 * energy[-1]).sum(axis=0) + 1).mean() / len(W)


def restorer_for(data, rank=25, **options):
    held_out = HeldOut.of(data, rank)
    return Restorer.learn(held_out, held_out.plan(rank, options))


def restoration_errors(restorer, boxes=10):
    """By cover: the errors of the parts and of the mean face. Boxes are a third of each side, anywhere."""
    found = {name: restorer.scores(restorer.cover(name)) for name in COVERS}
    shape = restorer.held_out.data.image_shape
    sides = np.array(shape[1::-1]) // 3
    corners = np.random.default_rng(0).integers(0, 2 * sides + 1, (boxes, 2))
    scores = [restorer.scores(boxes_cover(shape, [(*corner, *corner + sides - 1)])) for corner in corners]
    return found | {"Random boxes": tuple(np.concatenate(scores, axis=1))}
