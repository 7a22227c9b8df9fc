"""MAT files up to version 7. Version 7.3 is HDF5."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.errors import InputError
from nmfscope.readers.files import File
from nmfscope.readers.mat_tags import check_tags
from nmfscope.readers.report import Report, check_values
from nmfscope.readers.variables import Selection, Variable

NUMERIC = {
    "double",
    "single",
    "logical",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
}
OBJECTS = "MATLAB tables, strings and objects can't be read: convert them with table2array or cellstr."


def read_mat(file: File, report: Report) -> list[Variable]:
    from scipy.io import whosmat

    check_tags(file)
    try:
        with file.seekable() as stream:
            contents = whosmat(stream)
    except TypeError:  # whosmat fails on the objects that loadmat merely leaves opaque
        report.note(OBJECTS)
        return [found for name, value in _load(file, None).items() for found in _flatten(name, value)]
    variables: list[Variable] = []
    for name, shape, matlab_class in contents:
        if name.startswith("__"):
            continue
        if matlab_class in NUMERIC - {"logical"}:
            fetch = _reader(file, name, shape)
            variables.append(Variable(name=name, shape=shape, fetch=fetch, column_major=True))
        else:  # only reading them tells what cells and structs hold, and whether a logical is sparse
            if matlab_class != "sparse":
                check_values(shape, name, "Save a smaller part of it")
            variables += _flatten(name, _load(file, [name])[name])
    if contents and not variables:
        raise InputError(f"{file.name} holds no numeric array. {OBJECTS}")
    return variables


def _load(file: File, names: list[str] | None) -> dict[str, Any]:
    from scipy.io import loadmat

    with file.seekable() as stream:
        return {
            name: value for name, value in loadmat(stream, variable_names=names).items() if name[:2] != "__"
        }


def _reader(file: File, name: str, shape: tuple[int, ...]) -> Callable[[Selection], Any]:
    @cache
    def whole() -> Any:
        check_values(shape, name, "Save it with -v7.3, which can be cropped and binned while it is read")
        return _load(file, [name])[name]

    return lambda selection: whole()[selection]


def _flatten(name: str, value: Any) -> Iterator[Variable]:
    if sparse.issparse(value):
        if hasattr(value, "check_format"):
            value.check_format(full_check=True)
        yield Variable.of(name, value, column_major=True)
    elif type(value) is not np.ndarray or not value.size:
        return
    elif value.dtype.names:
        for field in value.dtype.names:
            yield from _flatten(f"{name}.{field}", value[field].item() if value.size == 1 else value[field])
    elif value.dtype.kind != "O":
        yield Variable.of(name, value, column_major=True)
    else:
        cells = [cell for cell in value.ravel(order="F") if type(cell) is np.ndarray]
        if len(cells) == value.size and all(cell.dtype.kind == "U" for cell in cells):
            yield Variable.of(name, [" ".join(cell.ravel()) for cell in cells])
        elif len(cells) > 1 and all(
            cell.shape == cells[0].shape and cell.dtype.kind in "biuf" for cell in cells
        ):
            yield Variable.of(name, np.stack(cells, axis=-1).squeeze(), column_major=True)
        else:
            for number, cell in enumerate(value.ravel(order="F")[:50], 1):
                yield from _flatten(f"{name}{{{number}}}", cell)
