"""What W and H mean, for any kind of data."""

from collections.abc import Sequence
from typing import Any

from nmfscope.domains.data import Data
from nmfscope.domains.measures import faded
from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import kind_of
from nmfscope.domains.writing import Files
from nmfscope.plotting.figures import Chart, Figure


def component_names(parts: Parts[Any]) -> list[str]:
    return kind_of(parts.data).names(parts)


def component_pages(parts: Parts[Any]) -> list[range]:
    """The components, in runs that each fit one overview."""
    step = kind_of(parts.data).at_once
    return [range(parts.rank)[first : first + step] for first in range(0, parts.rank, step)]


def preview(data: Data) -> list[Figure]:
    return kind_of(data).preview(data) if data.has_input else []


def overview(parts: Parts[Any], shown: Sequence[int] = ()) -> list[Figure]:
    return kind_of(parts.data).overview(parts, shown or component_pages(parts)[0])


def overview_of_all(parts: Parts[Any]) -> list[Figure]:
    first, *others = (overview(parts, page) for page in component_pages(parts))
    # A figure of the whole model is the same on every page of components.
    repeated = {figure.title for figure in first if not isinstance(figure, Chart)}
    return first + [figure for page in others for figure in page if figure.title not in repeated]


def details(parts: Parts[Any]) -> list[Figure]:
    return kind_of(parts.data).details(parts)


def decoded_files(parts: Parts[Any]) -> Files:
    return kind_of(parts.data).files(parts)


def remarks(parts: Parts[Any]) -> list[str]:
    """Sentences on what the components say about the rank."""
    gone = [str(k + 1) for k, is_faded in enumerate(faded(parts)) if is_faded]
    if not gone:
        return []
    which = (
        f"Component {gone[0]} has"
        if len(gone) == 1
        else f"Components {', '.join(gone[:-1])} and {gone[-1]} have"
    )
    return [
        f"{which} faded to almost nothing: the fit uses only {parts.rank - len(gone)} of the {parts.rank}."
    ]
