"""The one loop: it owns the clock, the recording, the stopping rules and the check for divergence."""

import copy
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import product
from typing import cast

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.blocks import Blocks
from nmfscope.errors import RuleError
from nmfscope.solvers.blas import single_threaded_blas
from nmfscope.solvers.catalogue import ALGORITHMS
from nmfscope.solvers.frames import FINAL, RELATIVE_ERROR, Curve, Frame, StopReason
from nmfscope.solvers.levels import coarse_to_fine
from nmfscope.solvers.methods.penalties import held_by_penalties
from nmfscope.solvers.paths.route import Rehearsal, Route, prepare_to_time
from nmfscope.solvers.problems.dense import DenseProblem
from nmfscope.solvers.problems.problem import Block, extrapolate
from nmfscope.solvers.problems.small import SmallProblem
from nmfscope.solvers.problems.turned import is_tall
from nmfscope.solvers.problems.weighted import without_unweighted
from nmfscope.solvers.settings import Settings
from nmfscope.solvers.setup import GivenStart, set_up, weighed
from nmfscope.solvers.steps import Sketch, State, Task
from nmfscope.solvers.whole_scene import Completion

_TOLERANCE_SPAN = 10  # iterations


def on_schedule(iteration: int) -> bool:
    """The default recording: dense where the curve bends, then sparse, as a value costs half an iteration."""
    return iteration <= 5 or iteration % (5 if iteration < 50 else 10) == 0


class Driver:
    """A run of one solver on a cleaned X. `frame` is the latest recorded iteration."""

    frame: Frame

    def __init__(
        self,
        X: Matrix,
        missing: bool,
        settings: Settings,
        given: GivenStart | None = None,
        past: Curve | None = None,
        grid: Array | None = None,
        notes: Sequence[str] = (),
        uncertainties: Array | None = None,
    ) -> None:
        """With `past`, the run goes on from that curve, and `given` holds the factors where it ended."""
        self._sort = _storage(X, missing)
        self._route = Route()
        if not any(X is toy for toy in _toys.values()):
            self._route.admit(_rehearsal(self._sort, settings))
        if isinstance(X, Blocks) and X.is_remote and not settings.method.is_own:
            X.on_every_worker(partial(prepare_to_time, _rehearsal(self._sort, settings)))
        with self._working():
            if settings.weighted and uncertainties is not None:
                X = without_unweighted(X, uncertainties)
                setup, Wt, H = set_up(X, bool(np.isnan(X).any()), settings, given, grid)
                self._setup = weighed(setup, X, uncertainties, settings)
            else:
                self._setup, Wt, H = set_up(X, missing, settings, given, grid)
        self.problem, self.set_aside = self._setup.problem, self._setup.outward.set_aside
        if whole := self._setup.whole:
            self.set_aside = np.sort(whole.sample.columns[self.set_aside])
        self.notes = list(dict.fromkeys([*notes, *self._setup.notes]))
        if not settings.method.is_proven_for(settings.beta):
            caveat = f"{settings.algorithm} is proven to converge for β from 1 to 2 only."
            self.notes += [caveat] * (caveat not in self.notes)
        self._begin(settings, Wt, H, past)

    def _begin(self, settings: Settings, Wt: Array, H: Array, past: Curve | None) -> None:
        self.settings, self._picks_samples = settings, settings.method.picks_samples
        self.curve = past or Curve()
        self.stop_reason: StopReason | None = None
        last = self.curve.rows.pop() if past else {"iterations": 0, "seconds": 0.0}
        self.iteration, self.seconds = int(last["iterations"]), float(last["seconds"])
        self.failure: RuleError | None = None
        self._anchor: float | None = None
        self._origin: tuple[Array, Array] | None = Wt, H  # until the first step
        task = Task(
            self.problem,
            settings.beta,
            settings.parameters,
            settings.fixed_w,
            settings.max_iter,
            self.iteration,
            self._setup.anchors,
            settings.held,
        )
        solver: Callable[..., Iterator[State | Sketch]] = settings.method.solver
        if settings.is_coarse_to_fine and not self.iteration:
            solver = partial(coarse_to_fine, settings.method, settings.seed, settings.init == "given")
        with self._working():
            self._steps = solver(task, Wt, H)
            self._latest = next(self._steps)
            self._keep(self._evaluate(self._state))
        if past:
            self.curve.rows[-1] = last
        self._check_limits()

    @property
    def _state(self) -> State:
        if isinstance(sketch := self._latest, Sketch):
            started = time.perf_counter()
            with self._working():
                whole = sketch.whole()
            self._latest = replace(whole, diagnostics=sketch.diagnostics, note=sketch.note, may_stop=False)
            self.seconds += time.perf_counter() - started
        return cast(State, self._latest)

    def branch(self, settings: Settings) -> "Driver":
        """Another run of the same model from where this one is, on the same copy of X."""
        self._route.admit(_rehearsal(self._sort, settings))
        other = copy.copy(self)
        other.notes = self.notes[:]
        past = None
        if self.iteration:
            past = Curve()
            past.rows.append({**self.curve.rows[-1], "iterations": self.iteration})
        other._begin(settings, *(self._origin or (self._state.Wt, self._state.H)), past)
        return other

    def frames(self) -> Iterator[Frame]:
        yield self.frame
        while not self.stop_reason:
            if frame := self.advance():
                yield frame

    def finish(self) -> None:
        with self._working():
            while not self.stop_reason:
                self._advance(False)

    def advance(self, record: bool = False) -> Frame | None:
        """Take one iteration, and return its frame if it was recorded."""
        with self._working():
            return self._advance(record)

    @contextmanager
    def _working(self) -> Iterator[None]:
        with self._route, single_threaded_blas(), np.errstate(all="ignore"):
            yield

    def _advance(self, asked: bool) -> Frame | None:
        settings = self.settings
        self._origin, started = None, time.perf_counter()
        try:
            latest = self._latest = next(self._steps)
        except np.linalg.LinAlgError:  # what LAPACK makes of NaN
            self._diverge()
            return None
        except RuleError as error:
            self.catch_up()
            self.stop_reason, self.failure = StopReason.FAILED, error
            self.notes.append(str(error))
            return None
        self.seconds += (seconds := time.perf_counter() - started)
        self._route.after_step(seconds)
        self.iteration += 1
        if latest.note and latest.note not in self.notes:
            self.notes.append(latest.note)
        if latest.diagnostics.get("restart"):
            self.curve.restarts.append(self.iteration)
        self._check_limits()
        every = 1 if self._picks_samples else settings.record_every
        record = asked or (self.iteration % every == 0 if every else on_schedule(self.iteration))
        if isinstance(latest, Sketch):  # which costs a whole pass to record
            record = latest.ends_level or (record and bool(asked or every))
        check = settings.tol > 0 and self.iteration % _TOLERANCE_SPAN == 0
        if not (record or check or self.stop_reason):
            return None
        frame = self._evaluate(self._state)
        if not math.isfinite(self._scaled_objective):
            self._diverge()
            return None
        if check:
            self._check_tolerance()
        return self._keep(frame) if record or self.stop_reason else None

    def catch_up(self) -> Frame:
        """Record the current iteration if the schedule skipped it, as on a pause."""
        if self.frame.iteration < self.iteration:
            with self._working():
                frame = self._evaluate(self._state)
            if math.isfinite(self._scaled_objective):
                return self._keep(frame)
            self._diverge()
        return self.frame

    def stop(self) -> None:
        self.catch_up()
        self.stop_reason = self.stop_reason or StopReason.USER

    @property
    def change(self) -> str:
        """What the method says that it has had to change along the way."""
        return self._latest.note

    @property
    def can_continue(self) -> bool:
        return self.stop_reason not in FINAL

    def extend(self, iterations: int) -> None:
        """Go on for this many more, whatever stopped the run."""
        if self.can_continue:
            self.settings, self.stop_reason = self.settings.extended(self.iteration + iterations), None
            self._check_limits()

    def relative_error(self, exact: bool = False) -> float:
        """‖X - WH‖ / ‖X‖ at the latest frame. Of a run that learns from a sample it is the sample's, unless `exact`."""
        if exact and isinstance(factors := self.frame._factors, Completion):
            return factors.relative_error()
        state, squared_error = self._recorded
        with self._working():
            return self._setup.relative_error(state.Wt, state.H, squared_error)

    def record_error(self) -> float:
        """Add the relative error to the curve's latest point, so that runs of any objective can be compared."""
        error = self.relative_error()
        self.curve.rows[-1] = {**self.curve.rows[-1], RELATIVE_ERROR: error}
        return error

    def kkt_residual(self) -> float | None:
        """How far the frame is from a stationary point: 0 there, about 1 at worst. Only for plain NMF.

        The root mean square over components of ‖min(F_k / ‖F_k‖, ∇_k / ‖∇⁺_k‖)‖, where ∇⁺ is the positive
        term of the gradient, for the worse factor. No scaling of X or of a component changes it.
        """
        settings = self.settings
        if (
            settings.method.objective != "plain"
            or held_by_penalties(settings.parameters)
            or not self.can_continue
            or settings.held
        ):
            return None
        Wt, H, worst = self._state.Wt, self._state.H, 0.0
        with self._working():
            for block, other, factor in [(Block.H, Wt, H), (Block.W, H, Wt)][: 1 if settings.fixed_w else 2]:
                pull, push = np.broadcast_arrays(
                    *self.problem.gradient_terms(block, other, factor, settings.beta)
                )
                sizes = [
                    np.maximum(np.linalg.norm(each, axis=1, keepdims=True), 1e-30) for each in (factor, push)
                ]
                residual = np.minimum(factor / sizes[0], (push - pull) / sizes[1])
                worst = max(worst, float(np.linalg.norm(residual)) / len(H) ** 0.5)
        return worst

    def _evaluate(self, state: State) -> Frame:
        method = self.settings.method
        fit = method.model.divergence(self.problem, state, self.settings.beta)
        self._scaled_fit, self._scaled_objective = fit, fit + state.penalty
        diagnostics = {name: float(value) for name, value in state.diagnostics.items()}
        diagnostics |= method.measures(self.problem, fit) if method.measures else {}
        diagnostics |= self._setup.q_measures(fit)
        unit = self._setup.unit(self.settings.beta)
        values = self._scaled_objective * unit, fit * unit, state.penalty * unit
        factors, whole = partial(self._setup.outward, state.Wt, state.H), self._setup.whole
        completion = Completion(whole, factors) if whole else None
        return Frame(
            self.iteration,
            self.seconds,
            *values,
            diagnostics,
            completion or factors,
            tuple(self.notes),
            _sketch=completion.sketch if completion else None,
        )

    def _keep(self, frame: Frame) -> Frame:
        self.curve.add(frame)
        is_squared = self.settings.beta == 2 and self._state.fit is None
        self.frame, self._recorded = frame, (self._state, 2 * self._scaled_fit if is_squared else None)
        return frame

    def _check_limits(self) -> None:
        settings = self.settings
        if self.iteration >= settings.max_iter:
            self.stop_reason = StopReason.FINISHED if settings.method.picks_samples else StopReason.MAX_ITER
        elif settings.max_seconds is not None and self.seconds >= settings.max_seconds:
            self.stop_reason = StopReason.MAX_SECONDS

    def _check_tolerance(self) -> None:
        before, now = self._anchor, self._scaled_objective
        self._anchor = now if self._state.may_stop else None
        if before is not None and abs(before - now) <= self.settings.tol * abs(before):
            self.stop_reason = self.stop_reason or StopReason.TOL

    def _diverge(self) -> None:
        self.stop_reason = StopReason.DIVERGED
        self.notes.append(
            f"The objective stopped being finite by iteration {self.iteration}, so iteration {self.frame.iteration} "
            "is kept. Try float64, a β nearer to 1 or 2, or the method without extrapolation."
        )


_SMALL, _WIDE, _TALL = (5, 7), (5, 1024), (1024, 5)

Storage = tuple[bool, bool, bool]  # whether X is sparse, has missing entries, and is tall


def _storage(X: Matrix, missing: bool) -> Storage:
    return sparse.issparse(X), missing, is_tall(*X.shape)


def rehearsal(X: Matrix, missing: bool, settings: Settings) -> Rehearsal:
    return _rehearsal(_storage(X, missing), settings)


def _rehearsal(storage: Storage, settings: Settings) -> Rehearsal:
    name = None if settings.method.is_own else settings.algorithm
    sort = name, settings.beta, settings.dtype, held_by_penalties(settings.parameters), settings.weighted
    return Rehearsal((storage, sort, settings.is_coarse_to_fine), partial(_run_toy, storage, settings))


def _run_toy(storage: Storage, settings: Settings) -> None:
    if settings.method.is_own:  # which must never see the toy, but shares these kernels
        own = {name: each.default for name, each in ALGORITHMS["mue"].parameters.items()}
        settings = replace(settings, algorithm="mue", own_rule=None, parameters=own)
        extrapolate(one := np.ones((1, 1), settings.dtype), one, 0.5)
    single = {
        name: value[0] if isinstance(value, tuple) else value
        for name, value in settings.parameters.items()
        if name != "learn_from"
    }
    toy = replace(settings, rank=2, init="random", max_iter=2, max_seconds=None, parameters=single)
    toy = replace(toy, fixed_w=False, held_w=(), held_h=())
    is_sparse, missing, tall = storage
    if settings.is_coarse_to_fine:  # whose samples can have either shape
        toy, shapes = replace(toy, max_iter=7, tol=0.0), [_TALL, _WIDE]
    else:
        shapes = [_TALL] * tall + [_SMALL]
    for shape in shapes:
        driver = Driver(_toys[is_sparse, missing, shape], missing, toy, uncertainties=np.ones(shape))
        driver.finish()
    if isinstance(small := driver.problem, SmallProblem):  # and once more, as a large one would go
        driver.problem = DenseProblem(small.tiles, small.sample_numbers, small.squared_norm, False)
        driver._begin(toy, driver._state.Wt, driver._state.H, None)
        driver.finish()


def _toy(is_sparse: bool, missing: bool, shape: tuple[int, int]) -> Matrix:
    X = np.random.default_rng(0).uniform(1, 2, shape)
    X[0, 0] = np.nan if missing else 1.0
    return sparse.csc_array(X) if is_sparse else X


_toys = {sort: _toy(*sort) for sort in product((False, True), (False, True), (_SMALL, _WIDE, _TALL))}
