"""NumPy and Matrix Market files, and the variables of any array file."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import IO, Any

import numpy as np
from scipy import sparse

from nmfscope.errors import InputError
from nmfscope.readers.archives import open_zip
from nmfscope.readers.files import File
from nmfscope.readers.formats import ARRAYS, reader_of
from nmfscope.readers.hdf5 import variables_in
from nmfscope.readers.report import Report, check_values, reading
from nmfscope.readers.sources import Source
from nmfscope.readers.variables import Selection, Variable

PICKLED = "holds Python objects, which are never unpickled as they can run code. Save plain arrays instead."


def read_variables(source: Source, report: Report) -> list[Variable]:
    """Every array of the source. With several files, a name begins with its file's."""
    variables = _in_memory(source.arrays)
    files = source.having(*ARRAYS)
    for file in files:
        format_name = source.formats[file]
        with reading(file.name, format_name.upper()):
            found = reader_of(format_name)(file, report, *filter(None, [source.binaries.get(file)]))
        if len(files) > 1 and format_name not in ("npy", "mtx", "library"):
            for variable in found:
                variable.name = f"{file.stem}/{variable.name}"
        variables += found
    return [variable for variable in variables if variable.size]


def _in_memory(arrays: Mapping[str, Any]) -> list[Variable]:
    """An open HDF5 file, group or data set is read as its file would be."""
    only = arrays["array"] if type(arrays) is dict and list(arrays) == ["array"] else arrays
    if not type(only).__module__.startswith("h5py"):
        return [Variable.of(str(name), values) for name, values in arrays.items()]
    if not only:
        raise InputError("The HDF5 file is closed. Pass its path, or load it while it is open.")
    with reading("The open file", "HDF5"):
        return variables_in(only, "the open file")


def _npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if np.lib.format.read_magic(stream) == (1, 0):
        return np.lib.format.read_array_header_1_0(stream)
    return np.lib.format.read_array_header_2_0(stream)


def _check_length(name: str, shape: tuple[int, ...], needed: int, present: int) -> None:
    if present < needed:
        check_values(shape, name, "Crop or bin it")
        raise InputError(
            f"{name} is cut short: it should have {needed:,} bytes and has {present:,}. Copy it again."
        )


def read_npy(file: File, report: Report) -> list[Variable]:
    with file.open() as stream:
        shape, fortran, dtype = _npy_header(stream)
        start = stream.tell()
    if dtype.hasobject:
        raise InputError(f"{file.name} {PICKLED}")
    end = start + math.prod(shape) * dtype.itemsize
    _check_length(file.name, shape, end, file.size)

    def fetch(selection: Selection) -> Any:
        values = file.mapped[start:end].view(dtype).reshape(shape, order="F" if fortran else "C")
        return np.array(values[selection])  # a copy, so that X never depends on a file that may change

    return [Variable(name=file.stem, shape=shape, fetch=fetch, is_text=dtype.kind in "US")]


def read_npz(file: File, report: Report) -> list[Variable]:
    archive = open_zip(file)
    variables, pickled = {}, []
    for member in archive.infolist():
        name = member.filename.removesuffix(".npy")
        with archive.open(member) as stream:
            shape, _, dtype = _npy_header(stream)
        if dtype.hasobject:
            pickled.append(name)
            continue
        _check_length(name, shape, math.prod(shape) * dtype.itemsize, member.file_size)
        fetch = _member_reader(archive, member, shape)
        variables[name] = Variable(name=name, shape=shape, fetch=fetch, is_text=dtype.kind in "US")
    if (
        pickled
        and not any(len(variable.lengths) > 1 for variable in variables.values())
        and "data" not in variables
    ):
        raise InputError(f"{file.name} {PICKLED}")
    report.note(*(f"{name} in {file.name} was skipped: it {PICKLED}" for name in pickled))
    if not {"format", "shape", "data"} <= variables.keys():
        return list(variables.values())

    def fetch_sparse(_: Selection) -> Any:
        check_values(variables["data"].shape, file.name, "Save a smaller part of it")
        with file.seekable() as stream:
            matrix = sparse.load_npz(stream)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix

    shape = tuple(int(length) for length in variables["shape"].stored())
    parts = ("format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets", "_is_array")
    others = [variable for name, variable in variables.items() if name not in parts]
    return [Variable(name=file.stem, shape=shape, fetch=fetch_sparse, is_sparse=True), *others]


def _member_reader(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, shape: tuple[int, ...]
) -> Callable[[Selection], Any]:
    @cache
    def whole() -> Any:
        check_values(
            shape, member.filename, "Save it as NPY, which can be cropped and binned while it is read"
        )
        with archive.open(member) as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    return lambda selection: whole()[selection]


def read_mtx(file: File, report: Report) -> list[Variable]:
    from scipy.io import mminfo, mmread

    # SciPy's parser stops silently at a decimal comma or a Fortran exponent, and needs the last line end.
    content = file.read().removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n").replace(b"\r", b"\n") + b"\n"
    if found := re.search(rb"(?m)^[^%\n]*\d(,\d|[dD][+-]?\d).*", content):
        line = found[0][:60].decode("ascii", "replace")
        raise InputError(f"{file.name} has the line {line!r}. Write numbers as 1.5 or 1.5e3.")
    if 0 in content:  # on which it crashes
        raise ValueError("it holds zero bytes")
    stream = partial(io.BytesIO, content)
    rows, columns, entries, layout, _, symmetry = mminfo(stream())
    if symmetry != "general" and rows != columns:
        raise ValueError(f"it is {symmetry}, but not square")
    check_values((entries,), file.name, "Save a smaller part of it")
    if entries > 2 * len(content):
        raise InputError(f"{file.name} is cut short: it declares {entries:,} entries. Copy it again.")
    return [
        Variable(
            name=file.stem,
            shape=(rows, columns),
            fetch=lambda part: mmread(stream())[part] if part else mmread(stream()),
            is_sparse=layout == "coordinate",
        )
    ]
