"""A live run's driver, with its plain twin and the longer run that branch from it."""

from dataclasses import dataclass, field, replace

from nmfscope.runs.look_ahead import LookAhead
from nmfscope.runs.plan import Plan
from nmfscope.solvers.driver import Driver
from nmfscope.solvers.frames import Curve
from nmfscope.solvers.settings import Settings


@dataclass
class Drivers:
    main: Driver
    twin: Driver | None
    ahead: LookAhead = field(default_factory=LookAhead)

    @classmethod
    def start(cls, plan: Plan, twin_settings: Settings | None) -> "Drivers":
        main = plan.start()
        twin = main.branch(replace(twin_settings, tol=0.0, max_seconds=None)) if twin_settings else None
        return cls(main, twin)

    @property
    def twin_curve(self) -> Curve:
        return self.twin.curve if self.twin else Curve()

    @property
    def _pair(self) -> list[Driver]:
        return [each for each in (self.main, self.twin) if each]

    def advance(self, record: bool) -> None:
        for each in self._pair:
            if not each.stop_reason:
                each.advance(record)

    def catch_up(self) -> None:
        for each in self._pair:
            each.catch_up()

    def extend(self, iterations: int) -> None:
        for each in self._pair:
            each.extend(iterations)

    def measure_error(self) -> None:
        """Give the latest frame its relative error."""
        if self.main.frame.relative_error is None:
            self.main.frame = replace(self.main.frame, relative_error=self.main.record_error())

    def look_ahead(self) -> bool:
        """One step of the longer run, unless there is nothing left to do."""
        return self.ahead.step(min(self._pair, key=lambda each: each.frame.objective))
