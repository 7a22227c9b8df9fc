"""Mixtures of three parts with three features. Scaled to sum to 1, they are points in a triangle."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.cube.decode import matches, mean_angle
from nmfscope.runs.plan import Plan
from nmfscope.solvers.frames import Frame

SAMPLES = 240
TRUE_W = np.array([[0.70, 0.12, 0.18], [0.15, 0.73, 0.20], [0.15, 0.15, 0.62]])
ORTHANT = np.eye(3)
_ELEVATION = np.radians(22)
_PLANE = np.array([[0.0, 1.0, 0.5], [0.0, 0.0, 0.75**0.5]])  # where each axis meets the page


def mixtures(purity: float, noise: float) -> Array:
    """X. No sample has more than `purity` of one part, and the first six have just that much."""
    generator = np.random.default_rng(7)
    disturbance = generator.standard_normal((3, SAMPLES))
    pool = generator.dirichlet([0.6] * 3, 40 * SAMPLES).T
    # A sample that is too pure gives its place to a spare one, so that the others stay put as purity changes.
    H, spare = pool[:, :SAMPLES].copy(), pool[:, SAMPLES:].reshape(3, -1, SAMPLES)
    for others in spare.transpose(1, 0, 2):
        H = np.where(H.max(axis=0) > purity, others, H)
    H[:, H.max(axis=0) > purity] = 1 / 3
    H[:, :6] = np.hstack([purity * ORTHANT + (1 - purity) * np.roll(ORTHANT, by, axis=0) for by in (1, 2)])
    X = np.maximum(TRUE_W @ H + noise * disturbance, 1e-6)
    return X / X.sum(axis=0)


def flat(columns: Array) -> Array:
    """Where the ray through each column meets the plane of sum 1, as x and y on the page. NaN for a zero one."""
    sums = columns.sum(axis=-2, keepdims=True)
    return _PLANE @ (columns / np.where(sums > 0, sums, np.nan))


def with_brightness(X: Array) -> Array:
    """The samples before they were scaled: each somewhere along its ray."""
    return X * np.random.default_rng(1).uniform(0.2, 1.9, X.shape[1])


def seen_from(columns: Array, turns: Array) -> Array:
    """x and y on the page (turns x 2 x columns), for a viewer who walks round the upright ray of (1, 1, 1)."""
    upright, east, north = np.array([[1, 1, 1], [-1, 1, 0], [-1, -1, 2]]) / np.sqrt([[3], [2], [6]])
    across = np.outer(np.cos(turns), east) + np.outer(np.sin(turns), north)
    away = np.outer(np.cos(turns), north) - np.outer(np.sin(turns), east)
    return np.stack([across, np.cos(_ELEVATION) * upright + np.sin(_ELEVATION) * away], axis=1) @ columns


def matched(W: Array) -> list[int]:
    """For each column, the true part that it stands for."""
    return [match.reference for match in matches(W, TRUE_W)]


@dataclass(frozen=True)
class Fit:
    frames: list[Frame]
    W: Array  # frames x 3 x 3
    errors: Array  # ‖X − WH‖ / ‖X‖
    angles: Array  # to the true parts: the mean over the corners, in degrees

    @property
    def iterations(self) -> Array:
        return np.array([frame.iteration for frame in self.frames])


def fit(X: Array, algorithm: str, max_iter: int, frames: int = 50, **options: Any) -> Fit:
    """A run with about so many frames, densest at its start."""
    options |= {"algorithm": algorithm, "max_iter": max_iter, "record_every": max_iter, "tol": 0}
    driver = Plan.of(X, 3, options).start()
    wanted, kept = set((np.linspace(0, 1, frames) ** 2.5 * max_iter).round().tolist()), [driver.frame]
    while not driver.stop_reason:
        if frame := driver.advance(record=driver.iteration + 1 in wanted):
            kept.append(frame)
    W = np.array([frame.W for frame in kept])
    errors = np.sqrt([2 * frame.fit for frame in kept]) / np.linalg.norm(X)
    return Fit(kept, W, errors, np.array([mean_angle(each, TRUE_W) for each in W]))


def residual_norms(X: Array, picked: Array) -> Array:
    """What SPA goes by: each sample's distance from the span of these columns."""
    basis = np.linalg.qr(picked)[0]
    return np.linalg.norm(X - basis @ (basis.T @ X), axis=0)


def shares(run: Fit) -> Array:
    """How much of each sample's fit comes from each component: frames x 3 x samples."""
    amounts = np.array([frame.W.sum(axis=0)[:, None] * frame.H for frame in run.frames])
    return amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1e-300)


def reach(W: Array) -> float:
    """The largest share of a true part in each column, on average: 1 at the corners, less inside, more beyond."""
    mixed = np.linalg.solve(TRUE_W, W / np.maximum(W.sum(axis=0), 1e-300))
    return float(mixed.max(axis=0).mean())
