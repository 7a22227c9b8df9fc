"""HDF5, with netCDF-4 and MAT version 7.3. Nothing outside the file is ever opened."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.readers import cf
from nmfscope.readers.attributes import Listed, as_text, text_in
from nmfscope.readers.conventions import CONVENTIONS, Group
from nmfscope.readers.files import File
from nmfscope.readers.report import Report, check_values
from nmfscope.readers.variables import Selection, Variable

SPARSE_PARTS = ("data", "indices", "indptr", "shape", "ir", "jc")


def read_hdf5(file: File, report: Report) -> list[Variable]:
    return variables_in(_open(file), file.name, from_matlab=file.head.startswith(b"MATLAB"))


def _open(file: File) -> Any:
    try:
        import h5py
    except ImportError as error:
        raise InputError(
            f"{file.name} is HDF5, and reading that needs the package h5py, which is missing. Install it with "
            "pip install h5py. If there is none for this Python yet, use Python 3.14 or earlier."
        ) from error

    # A file that this process has open can only be opened again with the same locking.
    for locking in (False, None, True) if file.path else ():
        with suppress(OSError):
            return h5py.File(file.path, "r", locking=locking)
    try:
        return h5py.File(file.seekable(), "r")
    except OSError as error:
        if "already open" not in str(error):
            raise
        raise InputError(f"{file.name} is open for writing in another program. Close it there.") from error


def variables_in(root: Any, file_name: str, from_matlab: bool = False) -> list[Variable]:
    """Of an open file or group, or the one of a data set."""
    import h5py

    links: dict[str, Any] = {}
    if isinstance(root, h5py.Dataset):
        nodes = {(root.name or "array").lstrip("/"): root}
    else:
        root.visititems_links(links.__setitem__)
        nodes = {"": root} | {
            name: root[name] for name, link in links.items() if isinstance(link, h5py.HardLink)
        }
    outside = [name for name, link in links.items() if isinstance(link, h5py.ExternalLink)]
    outside += [name for name, node in nodes.items() if isinstance(node, h5py.Dataset) and _is_external(node)]
    if outside:
        raise InputError(
            f"{outside[0]} in {file_name} points to another file, and external links and storage are never "
            "followed. Save the data in one file."
        )
    variables: dict[str, Variable] = {}
    parts: set[str] = set()
    about_file = Listed(root.file.attrs)
    for name, node in nodes.items():
        if name.startswith("#") or name in parts:  # MATLAB keeps its cells' contents under #refs#
            continue
        if isinstance(node, h5py.Group) and (matrix := _sparse_group(name or "matrix", node)):
            variables[name] = matrix
            parts.update(f"{name}/{part}".lstrip("/") for part in SPARSE_PARTS)
        elif isinstance(node, h5py.Dataset) and (variable := _variable(name, node, about_file, from_matlab)):
            variables[name] = variable
    if from_matlab:
        return list(variables.values())
    paths = {node: name for name, node in nodes.items()}
    dimensions = {name: axes for name in variables if (axes := _dimensions(nodes[name], paths))}
    variables = {each.name: each for each in cf.relate(variables, dimensions)}
    for name, node in nodes.items():
        if isinstance(node, h5py.Group):
            group = Group(node, name and name + "/", set(node), variables, paths)
            for convention in CONVENTIONS:
                convention(group)
    return list(variables.values())


def _variable(name: str, dataset: Any, about_file: Listed, from_matlab: bool) -> Variable | None:
    import h5py

    attributes = Listed(dataset.attrs)
    is_bare_dimension = text_in(attributes, "NAME").startswith("This is a netCDF dimension but not")
    if dataset.shape is None or "MATLAB_empty" in attributes or is_bare_dimension:
        return None
    if dataset.dtype.kind in "biufc" or dataset.dtype.names == ("real", "imag"):
        return (
            None
            if text_in(attributes, "MATLAB_class") == "char"
            else _numeric(name, dataset, attributes, about_file, from_matlab)
        )
    if h5py.check_string_dtype(dataset.dtype):
        return Variable(name=name, shape=(dataset.size,), fetch=partial(_strings, dataset), is_text=True)
    texts = _cell_texts(dataset) if dataset.size <= 10**6 else []
    return Variable.of(name, texts) if texts else None


def _dimensions(node: Any, paths: dict[Any, str]) -> list[str]:
    """The path of each axis's dimension scale, or else its label; empty if no axis has either."""
    if not {"DIMENSION_LIST", "DIMENSION_LABELS"} & Listed(node.attrs).names:
        return []
    axes = []
    for dimension in getattr(node, "dims", ()):
        axes.append(dimension.label)
        with suppress(
            RuntimeError, OSError, KeyError, IndexError
        ):  # copies leave references that lead nowhere
            scale = dimension[0]
            axes[-1] = paths.get(scale) or scale.name or ""
    return axes


def _is_external(dataset: Any) -> bool:
    return bool(dataset.external or dataset.is_virtual)


def _numeric(name: str, dataset: Any, attributes: Listed, about_file: Listed, from_matlab: bool) -> Variable:
    def fetch(selection: Selection) -> Any:
        # MATLAB stores the axes in reverse.
        return np.asarray(dataset[selection[::-1]]).T if from_matlab else np.asarray(dataset[selection])

    variable = Variable(
        name=name.replace("/", ".") if from_matlab else name,
        shape=dataset.shape[::-1] if from_matlab else dataset.shape,
        fetch=fetch,
        chunks=(dataset.chunks or ())[:: -1 if from_matlab else 1],
        column_major=from_matlab,
        attributes=attributes,
    )
    has_default_fill = bool(
        dataset.dtype.kind in "iuf" and dataset.fillvalue == cf.DEFAULT_FILLS.get(dataset.dtype.str[1:])
    )
    cf.unpack(variable, dataset.dtype, is_netcdf=has_default_fill or "_NCProperties" in about_file)
    if dataset.ndim > 1:
        variable.spectral_axis = cf.wavelengths_in(variable, attributes, about_file)
    return variable


def _strings(dataset: Any, _: Selection) -> Array:
    check_values((dataset.size, dataset.dtype.itemsize // 8 + 1), dataset.name, "Save a smaller part of it")
    return np.array([as_text(value) for value in np.ravel(dataset[()]).tolist()], np.dtypes.StringDType())


def _cell_texts(dataset: Any) -> list[str]:
    if text_in(dataset.attrs, "MATLAB_class") != "cell":
        return []
    root = dataset.file
    cells = [root[reference] for reference in dataset[()].ravel()]
    if any(
        text_in(cell.attrs, "MATLAB_class") != "char" or _is_external(cell) or cell.size > 10**5
        for cell in cells
    ):
        return []
    return [
        ""
        if "MATLAB_empty" in cell.attrs
        else cell[()].astype("<u2").tobytes().decode("utf-16-le", "replace")
        for cell in cells
    ]


def _sparse_group(name: str, group: Any) -> Variable | None:
    """MATLAB's sparse matrices, and those of AnnData and 10x Genomics."""
    if "MATLAB_sparse" in group.attrs and "data" in group:
        shape = (int(group.attrs["MATLAB_sparse"]), group["jc"].size - 1)
        parts, by_rows = ("data", "ir", "jc"), False
    elif all(part in group for part in SPARSE_PARTS[:3]) and (
        (stated := group.attrs.get("shape", group.attrs.get("h5sparse_shape", group.get("shape"))))
        is not None
    ):
        shape = (int(stated[0]), int(stated[1]))
        layout = text_in(group.attrs, "encoding-type") + text_in(group.attrs, "h5sparse_format")
        parts, by_rows = ("data", "indices", "indptr"), "csr" in layout
    else:
        return None

    def fetch(_: Selection) -> Any:
        check_values((max(group[part].size for part in parts),), name, "Save a smaller part of it")
        values, indices, pointers = (group[part][()] for part in parts)
        build = sparse.csr_array if by_rows else sparse.csc_array
        matrix = build((values, indices.astype(np.int64), pointers.astype(np.int64)), shape=shape)
        matrix.check_format(full_check=True)
        return matrix

    return Variable(
        name=name, shape=shape, fetch=fetch, is_sparse=True, column_major="MATLAB_sparse" in group.attrs
    )
