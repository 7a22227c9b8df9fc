"""Restoring covered faces from parts that were learned without them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.faces.covers import COVERS
from nmfscope.domains.faces.data import FacesData
from nmfscope.domains.faces.decode import images
from nmfscope.domains.measures import dense
from nmfscope.errors import InputError
from nmfscope.plotting.shading import ratio, spread
from nmfscope.runs.plan import Plan

ITERATIONS = 24
_MOST_FACES = 40
_FEWEST_PEOPLE = 11  # fewer labels are more likely classes, such as digits
_PULL = 0.15  # of each weight towards its mean, beside what all of its part's pixels would count


@dataclass(frozen=True)
class HeldOut:
    """A set, less the images that are kept for restoring."""

    data: FacesData
    left_out: Array  # their numbers
    by_label: bool  # whether they are all the images of some labels, such as people

    @classmethod
    def of(cls, data: Data, rank: int) -> "HeldOut":
        if not isinstance(data, FacesData) or data.layout != "set":
            raise InputError("Restoring learns from a set of images, and this is one photo. Choose a set.")
        count, labels = data.X.shape[1], list(dict.fromkeys(data.labels))
        spare = count - max(rank, 2)
        if spare < 1:
            raise InputError(
                f"Restoring keeps some of the {count} images out of the fit, which leaves too few for {rank} "
                "parts. Ask for fewer parts, or add images."
            )
        if len(labels) >= _FEWEST_PEOPLE:
            chosen = [labels[place] for place in spread(len(labels), min(len(labels) // 10, _MOST_FACES))]
            if len(theirs := np.flatnonzero(np.isin(data.labels, chosen))) <= min(spare, count / 4):
                return cls(data, theirs, True)
        return cls(data, spread(count, min(max(count // 10, 1), spare, _MOST_FACES)), False)

    @property
    def offered(self) -> Array:
        return self.left_out[spread(len(self.left_out), _MOST_FACES)]

    @property
    def faces(self) -> Array:
        return dense(self.data.X[:, self.offered])

    def plan(self, rank: int, options: Mapping[str, Any]) -> Plan:
        """A fit to the other images. `options` are keywords of `factorize`."""
        kept = np.setdiff1d(np.arange(self.data.X.shape[1]), self.left_out)
        return Plan.of(replace(self.data, X=self.data.X[:, kept], titles=(), labels=()), rank, options)


@dataclass(frozen=True)
class Restorer:
    held_out: HeldOut
    W: Array
    mean_weights: Array
    mean_face: Array  # of the images that were fitted

    @classmethod
    def learn(
        cls, held_out: HeldOut, plan: Plan, report: Callable[[float], None] | None = None
    ) -> "Restorer":
        driver = plan.start()
        for frame in driver.frames():
            if report:
                report(frame.iteration / max(plan.settings.max_iter, 1))
        if driver.failure:
            raise driver.failure
        X = dense(plan.data.X)
        mean_face = np.nansum(X, axis=1) / np.maximum((~np.isnan(X)).sum(axis=1), 1)
        return cls(held_out, driver.frame.W.astype(np.float64), driver.frame.H.mean(axis=1), mean_face)

    def cover(self, name: str) -> Array:
        return COVERS[name](images(self.held_out.data, self.mean_face[:, None])[0])

    def hidden(self, cover: Array) -> Array:
        """The rows of X under a cover."""
        return np.repeat(cover.ravel(), len(self.W) // cover.size)

    def weights(self, faces: Array, cover: Array) -> Iterator[Array]:
        """H for these columns, at the start and after each iteration. No hidden pixel reaches the solver.

        Nothing visible says how much of a hidden part there is. So each part gets one more row of X, which
        asks for its mean weight; without those, a scarf is filled in worse than by the mean face.
        """
        if not cover.any():
            raise InputError("Nothing is covered. Drag across the face, or choose a cover.")
        if cover.all():
            raise InputError("The whole face is covered, so there is nothing to go by. Clear the cover.")
        pulls = np.diag(_PULL**0.5 * np.linalg.norm(self.W, axis=0))
        usual, hidden = np.tile(self.mean_weights[:, None], faces.shape[1]), self.hidden(cover)
        X = np.vstack([np.where(hidden[:, None], np.nan, faces), pulls @ usual])
        # The end is the same from any start. From this one, the covered parts are seen to grow.
        in_view = ratio(self.W[~hidden].sum(axis=0), self.W.sum(axis=0))
        start = usual * np.maximum(in_view**8, 0.02)[:, None]
        options = {"algorithm": "mue", "beta": 2, "directions": "both", "dtype": "float32", "tol": 0}
        options |= {"init": (np.vstack([self.W, pulls]), start), "fixed_w": True}
        plan = Plan.of(X, len(pulls), {**options, "max_iter": ITERATIONS, "record_every": 1})
        return (frame.H for frame in plan.start().frames())

    def filled(self, faces: Array, cover: Array, H: Array | None) -> Array:
        """The faces with the parts under the cover or, without H, the mean face."""
        filling = self.mean_face[:, None] if H is None else np.minimum(self.W @ H, 1)
        return np.where(self.hidden(cover)[:, None], filling, faces)

    def errors(self, faces: Array, cover: Array, H: Array | None) -> Array:
        """For each face, the root mean square error of `filled` on the hidden pixels, white being 1."""
        misses = (self.filled(faces, cover, H) - faces)[self.hidden(cover)]
        return np.sqrt(np.nansum(misses**2, axis=0) / np.maximum((~np.isnan(misses)).sum(axis=0), 1))

    def shares(self, cover: Array, weights: Array) -> Array:
        """How much of one face's filling each part gives."""
        amounts = self.W[self.hidden(cover)].sum(axis=0) * weights
        return amounts / max(amounts.sum(), 1e-30)

    def scores(self, cover: Array) -> tuple[Array, Array]:
        """The errors of the parts and of the mean face, for each face that was held out."""
        faces = self.held_out.faces
        *_, H = self.weights(faces, cover)
        return self.errors(faces, cover, H), self.errors(faces, cover, None)
