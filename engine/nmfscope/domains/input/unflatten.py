"""Finds the images in a matrix that holds them flattened: which axis, what shape, in what order."""

import math
from collections.abc import Sequence

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.input.selection import named
from nmfscope.errors import Choice, InputError
from nmfscope.readers.report import Report, dimensions
from nmfscope.readers.variables import Variable

SIDE_NAMES = (r"n_?rows?|rows|lines|n_?lines|height|nl|nr|h", r"n_?cols?|cols|columns|samples|width|nc|ns|w")
CLEAR_DIP = 0.93  # the score below which a shape counts as found
Shape = tuple[int, int]


def unflatten(
    matrix: Variable,
    companions: Sequence[Variable],
    shape: Shape | None,
    order: str | None,
    pixel_axes: Sequence[int],
    report: Report,
) -> Array:
    """Rows x columns x the other axis. `pixel_axes` are the axes that may hold pixels, the likelier first."""
    values = matrix.dense().reshape(matrix.lengths)
    by_columns = order == "columns" if order else matrix.column_major
    shape = (
        shape
        or stated_shape(companions, values.shape)
        or _guess_shape(matrix, values, by_columns, pixel_axes, report)
    )
    fitting = [axis for axis in (*pixel_axes, 0, 1) if values.shape[axis] == math.prod(shape)]
    if not fitting:
        raise InputError(
            f"Images of {dimensions(shape)} have {math.prod(shape):,} pixels, which is neither side of "
            f"{matrix.title}. Correct the option image_shape.",
            _shape_choice(_candidates(values, by_columns, pixel_axes)),
        )
    if order is None:
        answers = {"Down the columns (MATLAB)": "columns", "Along the rows (NumPy)": "rows"}
        report.guess(
            f"Pixels were taken to run {'down the columns' if by_columns else 'along the rows'} of each image.",
            Choice("order", "In which order were the pixels flattened?", answers),
            "columns" if by_columns else "rows",
        )
    pixels = values if fitting[0] == 0 else values.T
    return pixels.reshape(*shape[::-1], -1).swapaxes(0, 1) if by_columns else pixels.reshape(*shape, -1)


def stated_shape(variables: Sequence[Variable], lengths: Sequence[int]) -> Shape | None:
    """The image shape that the file's scalars give, if it fits one of these lengths."""
    sides = [named(variables, pattern, 1) for pattern in SIDE_NAMES]
    found = [side.dense().item() for side in sides if side and not side.is_text]
    if (
        len(found) < 2
        and (both := named(variables, r"(im(g|age)?_?)?(shape|size|dims)", 2))
        and not both.is_text
    ):
        found = both.dense().ravel().tolist()
    if len(found) == 2 and min(found) >= 1 and math.prod(found) in lengths:
        return int(found[0]), int(found[1])
    return None


def _candidates(values: Array, by_columns: bool, pixel_axes: Sequence[int]) -> list[tuple[float, Shape]]:
    """Each possible shape, best first. At the right one, pixels one line apart are more alike than nearby lags."""
    scored = []
    for axis in pixel_axes:
        pixels = values if axis == 0 else values.T
        count = len(pixels)
        sample = np.nan_to_num(
            pixels[:100_000, :: pixels.shape[1] // 40 + 1].astype(float), posinf=0, neginf=0
        )

        def difference(lag: int, sample: Array = sample) -> float:
            return float(np.abs(sample[lag:] - sample[:-lag]).mean()) if lag < len(sample) else 0.0

        for line in range(max(3, math.isqrt(count // 16)), min(count // 3, math.isqrt(count * 16)) + 1):
            if count % line == 0:
                nearby = min(difference(line - 2), difference(line + 2))
                shape = (line, count // line) if by_columns else (count // line, line)
                scored.append((difference(line) / nearby if nearby else 1.0, shape))
    first = values.shape[pixel_axes[0]]
    return sorted(scored, key=lambda each: (each[0] >= CLEAR_DIP, math.prod(each[1]) != first, each[0]))


def _shape_choice(candidates: list[tuple[float, Shape]]) -> Choice:
    answers = {dimensions(shape): f"{shape[0]}x{shape[1]}" for _, shape in candidates[:12]}
    return Choice("image_shape", "How many rows and columns does an image have?", answers, "19x19")


def _guess_shape(
    matrix: Variable, values: Array, by_columns: bool, pixel_axes: Sequence[int], report: Report
) -> Shape:
    candidates = _candidates(values, by_columns, pixel_axes)
    choice = _shape_choice(candidates)
    likely = [shape for score, shape in candidates if score < CLEAR_DIP]
    squares = [shape for _, shape in candidates if shape[0] == shape[1]]
    if len({math.prod(shape) for shape in likely}) == 1:
        shape = likely[0]
    elif not likely and len(squares) == 1:
        shape = squares[0]
    else:
        raise InputError(
            f"{matrix.title} is a matrix, and doesn't say what shape its images have. "
            f"Set the option image_shape to rows x columns, such as {next(iter(choice.answers.values()), '19x19')}.",
            choice,
        )
    report.guess(
        f"The images were taken to be {dimensions(shape)}; the option image_shape changes that.",
        choice,
        f"{shape[0]}x{shape[1]}",
    )
    return shape
