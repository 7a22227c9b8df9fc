"""HDF5, with netCDF-4 and MAT version 7.3. Nothing outside the file is ever opened."""

from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.errors import InputError
from nmfscope.readers.files import File
from nmfscope.readers.report import Report, check_values
from nmfscope.readers.spectral import SpectralAxis
from nmfscope.readers.variables import Selection, Variable

NO_DATA_ATTRIBUTES = ("_FillValue", "missing_value", "Data_Ignore_Value", "data_ignore_value", "nodata")


def read_hdf5(file: File, report: Report) -> list[Variable]:
    import h5py

    root = h5py.File(file.path or file.seekable(), "r", locking=False if file.path else None)
    links: dict[str, Any] = {}
    root.visititems_links(links.__setitem__)
    nodes = {name: root[name] for name, link in links.items() if isinstance(link, h5py.HardLink)}
    outside = [name for name, link in links.items() if isinstance(link, h5py.ExternalLink)]
    outside += [name for name, node in nodes.items() if isinstance(node, h5py.Dataset) and _is_external(node)]
    if outside:
        raise InputError(
            f"{outside[0]} in {file.name} points to another file, and external links and storage are never "
            "followed. Save the data in one file."
        )
    from_matlab = file.head.startswith(b"MATLAB")
    variables: list[Variable] = []
    inside_sparse: tuple[str, ...] = ("#",)  # MATLAB keeps its cells' contents under #refs#
    for name, node in nodes.items():
        if name.startswith(inside_sparse):
            continue
        if isinstance(node, h5py.Group) and (matrix := _sparse_group(name, node)):
            variables.append(matrix)
            inside_sparse += (name + "/",)
        elif isinstance(node, h5py.Dataset) and node.shape is not None and "MATLAB_empty" not in node.attrs:
            if node.dtype.kind in "biufc" or node.dtype.names == ("real", "imag"):
                if _text(node.attrs.get("MATLAB_class")) != "char":
                    variables.append(_numeric(name, node, from_matlab))
            elif node.size <= 10**6 and (texts := _texts(root, node)):
                variables.append(Variable.of(name, texts))
    return variables


def _is_external(dataset: Any) -> bool:
    return bool(dataset.external or dataset.is_virtual)


def _text(attribute: Any) -> str:
    return attribute.decode("utf-8", "replace") if isinstance(attribute, bytes) else str(attribute or "")


def _number(dataset: Any, *names: str) -> Any:
    for name in names:
        value = np.ravel(dataset.attrs.get(name, ()))
        if value.size == 1 and value.dtype.kind in "iuf":
            return value.item()
    return None


def _numeric(name: str, dataset: Any, from_matlab: bool) -> Variable:
    def fetch(selection: Selection) -> Any:
        # MATLAB stores the axes in reverse.
        return np.asarray(dataset[selection[::-1]]).T if from_matlab else np.asarray(dataset[selection])

    variable = Variable(
        name=name.replace("/", ".") if from_matlab else name,
        shape=dataset.shape[::-1] if from_matlab else dataset.shape,
        fetch=fetch,
        column_major=from_matlab,
        no_data=_number(dataset, *NO_DATA_ATTRIBUTES),
        scale=_number(dataset, "scale_factor") or 1.0,
        offset=_number(dataset, "add_offset") or 0.0,
    )
    for attribute in ("wavelength", "wavelengths"):
        values = np.ravel(dataset.attrs.get(attribute, dataset.file.attrs.get(attribute, ())))
        if values.size > 1 and values.size in variable.shape and values.dtype.kind in "iuf":
            variable.spectral_axis = SpectralAxis.of(values)
    return variable


def _texts(root: Any, dataset: Any) -> list[str]:
    import h5py

    if h5py.check_string_dtype(dataset.dtype):
        return [_text(value) for value in np.ravel(dataset[()]).tolist()]
    if _text(dataset.attrs.get("MATLAB_class")) != "cell":
        return []
    cells = [root[reference] for reference in dataset[()].ravel()]
    if any(
        _text(cell.attrs.get("MATLAB_class")) != "char" or _is_external(cell) or cell.size > 10**5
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
    elif {"data", "indices", "indptr"} <= set(group) and ("shape" in group.attrs or "shape" in group):
        rows, columns = group.attrs["shape"] if "shape" in group.attrs else group["shape"][:2]
        shape = (int(rows), int(columns))
        parts, by_rows = ("data", "indices", "indptr"), "csr" in _text(group.attrs.get("encoding-type"))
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
