"""What the formats built on HDF5 say about their arrays: which is the data, and what its axes are.

Each convention looks at one group, and changes nothing unless the group is its own.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.readers.attributes import Listed, as_text, number_in, numbers_in, text_in, texts_in
from nmfscope.readers.axes import is_spatial, orient
from nmfscope.readers.report import check_values, counted
from nmfscope.readers.spectral import SpectralAxis
from nmfscope.readers.variables import Selection, Variable


@dataclass
class Group:
    node: Any
    prefix: str  # its path and a slash, or "" for the root
    members: set[str]
    variables: dict[str, Variable]  # of the whole file, by path
    paths: dict[Any, str]  # of each node, which links may also reach by other paths

    def get(self, *names: str) -> Variable | None:
        """The first of these that is a variable."""
        for name in names:
            linked = self.paths.get(self.node.get(name), "") if name else ""
            if found := self.variables.get(self.prefix + name) or self.variables.get(linked):
                return found
        return None

    def inside(self, name: str) -> list[Variable]:
        child = self.node.get(name)
        members = list(child) if hasattr(child, "keys") else []
        return [found for member in members if (found := self.get(f"{name}/{member}"))]


def _label(matrix: Variable, rows: Variable | None, columns: Variable | None) -> None:
    matrix.coordinates = {
        axis: each
        for axis, each in enumerate((rows, columns))
        if each and each.shape == (matrix.shape[axis],)
    }


def _anndata(group: Group) -> None:
    """Cells x genes, in every version's layout. A MuData file has one such group for each modality."""
    if "obs" not in group.members or "var" not in group.members or group.get("obs"):  # a table, not an array
        return

    def index(name: str) -> Variable | None:
        if (frame := group.node.get(name)) is None:
            return None
        if fields := getattr(getattr(frame, "dtype", None), "names", None):  # before 0.7
            column = "index" if "index" in fields else fields[0]
            return _texts(name, frame.shape, lambda: frame[column])
        column = f"{name}/{text_in(frame.attrs, '_index') or '_index'}"
        codes, categories = group.get(f"{column}/codes"), group.get(f"{column}/categories")
        if codes and categories:
            return _texts(name, codes.shape, lambda: categories.dense()[codes.dense()])
        return group.get(column, f"{column}/values")

    matrices = [
        (group.get("X"), "var", 3),
        (group.get("raw/X"), "raw/var", 1),
        (group.get("raw.X"), "raw.var", 1),
    ]
    for matrix, genes, precedence in [*matrices, *((layer, "var", 2) for layer in group.inside("layers"))]:
        if matrix and len(matrix.shape) == 2 and not matrix.precedence:
            _transpose(matrix)
            _label(matrix, index(genes), index("obs"))
            matrix.precedence = precedence
            matrix.notes.append(
                "AnnData's variables (genes) are the rows, and its observations (cells) the columns."
            )


def _texts(name: str, shape: tuple[int, ...], read: Callable[[], Array]) -> Variable:
    def fetch(_: Selection) -> Array:
        return np.array([as_text(value) for value in read().tolist()], np.dtypes.StringDType())

    return Variable(name=name, shape=shape, fetch=fetch, is_text=True)


def _transpose(matrix: Variable) -> None:
    read = matrix.fetch
    matrix.shape, matrix.fetch = matrix.shape[::-1], lambda selection: read(selection[::-1]).T


def _loom(group: Group) -> None:
    if "row_attrs" not in group.members or "col_attrs" not in group.members:
        return

    def names(folder: str, usual: str) -> Variable | None:
        texts = [each for each in group.inside(folder) if each.is_text]
        found = (each for name in usual.split() for each in texts if each.key == name)
        return next(found, texts[0] if len(texts) == 1 else None)

    genes = names("row_attrs", "gene var_names gene_name gene_names genename name accession")
    cells = names("col_attrs", "cellid obs_names cell_id cell_names cell barcode")
    for matrix, precedence in [(group.get("matrix"), 3), *((layer, 2) for layer in group.inside("layers"))]:
        if matrix and len(matrix.shape) == 2:
            matrix.precedence = precedence
            _label(matrix, genes, cells)


def _ten_x(group: Group) -> None:
    """Cell Ranger's counts: the group is itself the sparse matrix."""
    matrix = group.variables.get(group.prefix[:-1])
    if matrix and "barcodes" in group.members:
        matrix.precedence = 3
        _label(
            matrix, group.get("features/name", "gene_names", "features/id", "genes"), group.get("barcodes")
        )


def _nexus(group: Group) -> None:
    """An NXdata group names its signal and axes; `default` attributes lead from the root to the main one."""
    attributes = Listed(group.node.attrs)
    if text_in(attributes, "NX_class") != "NXdata":
        return
    marked = (
        name for name in group.node if (each := group.get(name)) and text_in(each.attributes, "signal") == "1"
    )
    if not (signal := group.get(text_in(attributes, "signal") or next(marked, "data"))):
        return
    steps = group.prefix.split("/")[:-1]
    defaults = [
        text_in(group.node.file["/" + "/".join(steps[:depth])].attrs, "default")
        for depth in range(len(steps))
    ]
    signal.precedence = max(signal.precedence, 1 + sum(map(str.__eq__, steps, defaults)))
    listed = texts_in(attributes, "axes") or texts_in(signal.attributes, "axes")
    names = re.split(r"\s*[:,]\s*", listed[0].strip("[]")) if len(listed) == 1 else listed
    if len(names) != len(signal.shape):
        at = {number_in(attributes, f"{name}_indices", -1): name for name in names}
        names = [at.get(axis, ".") for axis in range(len(signal.shape))]
    coordinates = [None if name == "." else group.get(name) for name in names]
    for axis, each in enumerate(coordinates):
        if each and not each.is_text and each.shape == (signal.shape[axis] + 1,):  # a histogram's edges
            edges = np.asarray(each.numbers(), float)
            coordinates[axis] = Variable.of(
                each.name, (edges[1:] + edges[:-1]) / 2, attributes=each.attributes
            )
        if each and is_spatial(each.key):
            group.variables.pop(each.name, None)
    orient(signal, names, coordinates)
    if text_in(signal.attributes, "interpretation") == "spectrum" and len(signal.lengths) > 2:
        signal.band_axis, signal.has_bands = len(signal.shape) - 1, True


def _hyperspy(group: Group) -> None:
    """The bands are on the axis that is not for navigation."""
    if "axis-0" not in group.members or not (data := group.get("data")):
        return
    nodes = [group.node.get(f"axis-{axis}") for axis in range(len(data.shape))]
    if any(node is None for node in nodes):
        return
    data.precedence = 3
    check_values((sum(data.shape),), f"The axes of {data.name}", "Save a smaller part of it")
    coordinates = []
    for axis, node in enumerate(nodes):
        name, unit = (text_in(node.attrs, key).replace("_None_", "") for key in ("name", "units"))
        stored = group.get(f"axis-{axis}/axis")
        values = stored.dense() if stored else numbers_in(node.attrs, "axis")
        if not values.size and "scale" in node.attrs:
            steps = np.arange(data.shape[axis]) * number_in(node.attrs, "scale", 1)
            values = number_in(node.attrs, "offset", 0) + steps
        coordinates.append(Variable.of(name, values, attributes={"units": unit, "long_name": name}))
    orient(data, [each.name for each in coordinates], coordinates)
    signal = [axis for axis, node in enumerate(nodes) if not number_in(node.attrs, "navigate", 0)]
    if len(signal) == 1:
        along = data.coordinates.get(signal[0])
        found = SpectralAxis.of(along.dense(), along.heading) if along else None
        data.spectral_axis = found if found and found.quantity else None
        if len(data.lengths) > 2:
            data.band_axis, data.has_bands = signal[0], True
    elif signal == [2, 3] and len(data.shape) == 4:  # a diffraction pattern at each position
        read = data.fetch

        def fetch(selection: Selection) -> Array:
            values = read(selection[:2])
            return values.reshape(*values.shape[:2], -1)[(..., *selection[2:])]

        data.notes.append(
            f"The pixels of each {data.shape[2]} x {data.shape[3]} pattern are its bands, row by row."
        )
        data.shape, data.fetch = (*data.shape[:2], data.shape[2] * data.shape[3]), fetch
        data.band_axis, data.has_bands, data.spectral_axis, data.coordinates = 2, True, None, {}


def _prisma(group: Group) -> None:
    """Two detectors' cubes of rows x bands x columns, described by the file's attributes."""
    if not (group.prefix.endswith("Data Fields/") and group.get("VNIR_Cube") and group.get("SWIR_Cube")):
        return
    about, cubes = group.node.file.attrs, []
    for detector in ("Vnir", "Swir"):
        cube, centres = group.get(f"{detector.upper()}_Cube"), numbers_in(about, f"List_Cw_{detector}")
        if not cube or len(cube.shape) != 3 or cube.shape[1] != centres.size:
            return
        flags = numbers_in(about, f"List_Cw_{detector}_Flags")
        if f"L2Scale{detector}Max" in about:
            offset = number_in(about, f"L2Scale{detector}Min", 0)
            scale = (number_in(about, f"L2Scale{detector}Max", 1) - offset) / 65535
        else:
            scale = 1 / (number_in(about, f"ScaleFactor_{detector}", 1) or 1)
            offset = -number_in(about, f"Offset_{detector}", 0)
        cube.scale, cube.offset, cube.no_data, cube.band_axis, cube.has_bands = scale, offset, (0,), 1, True
        cubes.append((cube, centres, (centres > 0) & (flags != 0 if flags.size == centres.size else True)))
    if cubes[0][0].shape[::2] != cubes[1][0].shape[::2]:
        return

    def joined(name: str, parts: list[tuple[Variable, Array, Array]], precedence: int) -> None:
        centres, used = (np.concatenate([part[at] for part in parts]) for at in (1, 2))
        order = np.flatnonzero(used)[np.argsort(centres[used], kind="stable")]
        readers = [cube.fetch for cube, _, _ in parts]

        def fetch(selection: Selection) -> Array:
            rows, columns, bands = selection or (slice(None),) * 3
            values = np.concatenate([read((rows, slice(None), columns)) for read in readers], axis=1)
            return values[:, order[bands]].swapaxes(1, 2)

        first, counts = parts[0][0], [cube.shape[1] for cube, _, _ in parts]
        group.variables[group.prefix + name] = replace(
            first,
            name=group.prefix + name,
            shape=(*first.shape[::2], len(order)),
            fetch=fetch,
            band_axis=2,
            spectral_axis=SpectralAxis.of(centres[order], "nm"),
            scale=np.repeat([cube.scale for cube, _, _ in parts], counts)[order],
            offset=np.repeat([cube.offset for cube, _, _ in parts], counts)[order],
            precedence=precedence,
            notes=[
                f"PRISMA's {name} bands are in the order of their wavelengths, "
                f"without {counted(int((~used).sum()), 'band')} that the file marks as unused."
            ],
        )

    joined("VNIR+SWIR", cubes, 3 if "_HCO" in group.prefix else 2)  # HCO is co-registered
    joined("VNIR_Cube", cubes[:1], 1)
    joined("SWIR_Cube", cubes[1:], 1)


CONVENTIONS = (_anndata, _loom, _ten_x, _nexus, _hyperspy, _prisma)
