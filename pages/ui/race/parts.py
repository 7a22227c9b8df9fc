"""An entrant's parts, as a panel."""

from dataclasses import replace

from nmfscope.domains.data import Data
from nmfscope.runs.race.pictures import pictures
from nmfscope.solvers.frames import Frame
from ui.live.panels import Panel, mosaic


def parts_panel(name: str, title: str, data: Data, frame: Frame, exact: bool, height: int) -> Panel:
    # A copy of the frame, so that the race does not hold on to the W and H formed here.
    return mosaic(name, pictures(data, replace(frame)), exact=exact, title=title, height=height)
