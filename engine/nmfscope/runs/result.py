"""The outcome of a run."""

import io
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.decoded import Decoded
from nmfscope.domains.decoding import overview_of_all
from nmfscope.domains.measures import explained
from nmfscope.domains.parts import Parts
from nmfscope.errors import InputError
from nmfscope.plotting.curves import objective_chart
from nmfscope.plotting.figures import Chart
from nmfscope.plotting.plotly_sheet import plotly_sheet
from nmfscope.runs.plan import Earlier, Plan
from nmfscope.runs.saved import Place, read_run, save_run
from nmfscope.shown import Shown
from nmfscope.solvers.driver import Driver
from nmfscope.solvers.frames import CURVE, Curve, Frame, StopReason
from nmfscope.solvers.problems.preparing import has_missing
from nmfscope.solvers.settings import COMMON, Settings
from nmfscope.solvers.setup import GivenStart


def report_breakdown(driver: Driver) -> None:
    if driver.failure:
        raise driver.failure
    if driver.stop_reason is StopReason.DIVERGED:
        warnings.warn(driver.notes[-1], RuntimeWarning, stacklevel=3)


@dataclass(eq=False, repr=False, kw_only=True)
class Result(Shown):
    """W @ H approximates X in X's own units and shape. The curve's arrays are parallel; entry 0 is the start."""

    W: Array
    H: Array
    iterations: Array
    seconds: Array
    objective: Array  # what the method minimises, penalty included
    fit: Array  # the divergence alone
    penalty: Array
    diagnostics: Mapping[str, Array]  # what the method has to show, NaN where it has nothing
    restarts: tuple[int, ...]
    stop_reason: str
    settings: Settings
    data: Data
    notes: tuple[str, ...] = ()
    relative_error: float | None = None  # ‖X - WH‖ / ‖X‖; None in an old file that was saved without its data
    set_aside: Array = field(default_factory=lambda: np.empty(0, np.int64))  # outliers, as columns of X
    start: GivenStart | None = None  # if it was given
    resumed_at: tuple[int, ...] | None = ()  # where it went on from its factors alone; None: not known
    kkt_residual: float | None = None
    names: list[str] = field(default_factory=list)  # the user's own, one for each component; "" where none

    def __post_init__(self) -> None:
        self.names = self.names or [""] * Parts.count(
            self.data, len(self.H) // self.settings.lags, self.settings.lags
        )

    @classmethod
    def of(cls, plan: Plan, driver: Driver, kkt: bool = False) -> "Result":
        """Of a driver that the plan started, as far as it has come."""
        frame, earlier = driver.frame, plan.earlier
        columns: dict[str, Any] = driver.curve.columns()
        resumed_at: tuple[int, ...] | None = ()
        if earlier:
            resumed_at = earlier.resumed_at
            if resumed_at is not None and frame.iteration > earlier.iteration:
                resumed_at += (earlier.iteration,)
        return cls(
            W=frame.W,
            H=frame.H,
            **{name: columns.pop(name) for name in CURVE},
            diagnostics=columns,
            restarts=tuple(driver.curve.restarts),
            stop_reason=str(driver.stop_reason or "user"),
            settings=driver.settings,
            data=plan.data,
            notes=tuple(driver.notes),
            relative_error=driver.relative_error(exact=True),
            set_aside=driver.set_aside,
            kkt_residual=driver.kkt_residual() if kkt else None,
            names=list(earlier.names if earlier else plan.names),
            start=earlier.start if earlier else plan.given,
            resumed_at=resumed_at,
        )

    @property
    def explained(self) -> float | None:
        """The share of X's sum of squares that WH accounts for."""
        return None if self.relative_error is None else explained(self.relative_error)

    @property
    def q(self) -> float | None:
        """Σ ((X - WH) / σ)², where the fit was weighted by uncertainties."""
        return self.last_frame().diagnostics.get("q")

    @property
    def q_expected(self) -> float | None:
        """What Q would be if only noise were left: the entries with a weight, less the numbers fitted."""
        return self.last_frame().diagnostics.get("q_expected")

    @property
    def clusters(self) -> Array:
        """Each sample's strongest component."""
        return (self.H * (self.W**2).sum(axis=0)[:, None] ** 0.5).argmax(axis=0) // self.settings.lags

    @property
    def parts(self) -> Decoded:
        """W and H under their labels, and what they mean: maps and spectra, images, top words or stems."""
        parts = Parts.of(self.data, self.W, self.H, self.settings.lags, self.names)
        return Decoded(replace(parts, set_aside=self.set_aside))

    @property
    def title(self) -> str:
        return f"{self.data.name}: rank {self.settings.rank}, {self.settings.method.title}"

    def chart(self, height: int = 480) -> Chart:
        return objective_chart([(self.settings, self.curve().columns(1000))], self.restarts, height=height)

    def plot(self) -> Any:
        """The components and the objective's curve, as one Plotly figure."""
        curve = replace(self.chart(220), strips=())
        return plotly_sheet(self.title, [*overview_of_all(self.parts()), curve])

    def last_frame(self) -> Frame:
        objective, fit, factors = float(self.objective[-1]), float(self.fit[-1]), (self.W, self.H)
        diagnostics = {name: float(values[-1]) for name, values in self.diagnostics.items()}
        place = int(self.iterations[-1]), float(self.seconds[-1])
        return Frame(
            *place,
            objective,
            fit,
            float(self.penalty[-1]),
            diagnostics,
            lambda: factors,
            self.notes,
            self.relative_error,
        )

    def curve(self) -> Curve:
        return Curve({**{name: getattr(self, name) for name in CURVE}, **self.diagnostics}, self.restarts)

    def continued(self, iterations: int) -> "Result":
        """A new result, so many iterations further on. An extrapolated method builds its momentum up again."""
        iterations = COMMON["max_iter"].checked("The number of iterations", iterations) or 0
        if not self.data.has_input:
            raise InputError("This run was saved without its data, so it can't be continued.")
        plan = self.plan_to_continue()
        driver = plan.start()
        driver.extend(iterations)
        driver.finish()
        report_breakdown(driver)
        return Result.of(plan, driver)

    def plan_to_continue(self) -> Plan:
        """From where this ended. Momentum is not kept, and builds up again."""
        given = self.W.astype(float), self.H.astype(float)
        missing = self.data.has_input and has_missing(self.data.X)
        earlier = Earlier(self.curve, int(self.iterations[-1]), self.names, self.start, self.resumed_at)
        return Plan(self.data, missing, self.settings, given, self.notes, earlier=earlier)

    def to_bytes(self, include_data: bool = True) -> bytes:
        self.save(buffer := io.BytesIO(), include_data)
        return buffer.getvalue()

    def save(self, path: Place, include_data: bool = True) -> None:
        """Write a `.nmf` file. Without its data the run can be viewed, but not continued."""
        save_run(self, path, include_data)

    def __repr__(self) -> str:
        return (
            f"<{self.settings.algorithm}, rank {self.settings.rank}: objective {self.objective[-1]:.6g} "
            f"after {self.iterations[-1]} iterations ({self.stop_reason})>"
        )


def open_run(path: Place) -> Result:
    """The result in a `.nmf` file, with its data if that was saved too."""
    return Result(**read_run(path))
