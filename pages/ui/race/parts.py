"""An entrant's parts, as a panel."""

from dataclasses import replace

from nmfscope.domains.data import Data
from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import kind_of
from nmfscope.solvers.frames import Frame
from ui.live.panels import Panel, mosaic

_MOST_PICTURES = 25
_PIXELS = 100_000  # in all of them together


def parts_panel(name: str, title: str, data: Data, frame: Frame, exact: bool, height: int) -> Panel:
    # A copy of the frame, so that the race does not hold on to the W and H formed here.
    frame, thumbnails = replace(frame), kind_of(data).thumbnails
    assert thumbnails
    pictures = thumbnails(Parts(data, frame.W[:, :_MOST_PICTURES], frame.H[:_MOST_PICTURES]), _PIXELS)
    return mosaic(name, pictures, exact=exact, title=title, height=height)
