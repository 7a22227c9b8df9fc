"""The Climate and Forecast conventions: packing, missing values, coordinates and the grid's place."""

from collections.abc import Mapping, Sequence

import numpy as np

from nmfscope.arrays import Array
from nmfscope.readers.attributes import number_in, numbers_in, text_in
from nmfscope.readers.axes import is_spatial, orient
from nmfscope.readers.spectral import SpectralAxis, quantity_and_unit
from nmfscope.readers.variables import Variable

NO_DATA_ATTRIBUTES = ("_FillValue", "missing_value", "Data_Ignore_Value", "data_ignore_value", "nodata")
# What netCDF leaves where nothing was written. For bytes that is an ordinary value.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
# Attributes that name the variables which only describe this one.
_DESCRIBED_BY = ("coordinates", "bounds", "ancillary_variables", "grid_mapping", "climatology")


def unpack(variable: Variable, dtype: np.dtype, is_netcdf: bool) -> None:
    """`_Unsigned` comes first, then the fills and the valid range on the stored values, then scale and offset."""
    attributes, read = variable.attributes, variable.fetch
    unsigned = dtype.kind == "i" and text_in(attributes, "_Unsigned").lower() == "true"
    if unsigned:
        variable.fetch = lambda selection: read(selection).astype(f"u{dtype.itemsize}")
    variable.scale = number_in(attributes, "scale_factor", 1.0) or 1.0
    variable.offset = number_in(attributes, "add_offset", 0.0)

    def stated(*names: str) -> list[float]:
        values = [value for name in names for value in numbers_in(attributes, name)[:16].tolist()]
        return [value + 256**dtype.itemsize if unsigned and value < 0 else value for value in values]

    marks = [mark for mark in stated(*NO_DATA_ATTRIBUTES) if mark == mark]
    if is_netcdf and not unsigned and "_FillValue" not in attributes and dtype.str[1:] in DEFAULT_FILLS:
        marks.append(DEFAULT_FILLS[dtype.str[1:]])
    variable.no_data = tuple(marks)

    ends = stated("valid_range")
    if len(ends) != 2:
        ends = [(stated("valid_min") or [-np.inf])[0], (stated("valid_max") or [np.inf])[0]]
    kinds = {
        numbers_in(attributes, name).dtype.kind
        for name in ("valid_range", "valid_min", "valid_max")
        if name in attributes
    }
    # Against the rule, many products give packed integers a range in real units, which its type betrays.
    if dtype.kind in "iu" and kinds == {"f"} and variable.is_scaled and not _spans_stored(ends, variable):
        low, high = sorted((end - variable.offset) / variable.scale for end in ends)
        ends = [low - 0.5, high + 0.5]
    if ends[0] < ends[1] and kinds:
        variable.valid_range = (ends[0], ends[1])


def _spans_stored(ends: Sequence[float], variable: Variable) -> bool:
    """Whether the range is too wide to be in real units, as 16 bits could not hold it."""
    return bool(
        np.isfinite(ends).all() and (ends[1] - ends[0]) / abs(variable.scale) > 2**17 and ends[1] < 2**16
    )


def relate(variables: Mapping[str, Variable], dimensions: Mapping[str, Sequence[str]]) -> list[Variable]:
    """Give each variable its coordinates. `dimensions` has, by a variable's path, the path of each axis."""
    along: dict[str, Variable] = {}
    for path, axes in dimensions.items():
        # wavelength(band) says more than the band numbers do.
        if len(axes) == 1 and not variables[path].is_text and variables[path].size > 1:
            name = variables[path].key
            if quantity_and_unit(name)[0] and not name.startswith(("good", "bad")):
                along.setdefault(axes[0], variables[path])
    used = {axis for axes in dimensions.values() for axis in axes}
    along = {axis: variables[axis] for axis in used if axis in variables} | along
    for path, axes in dimensions.items():
        variable, folder = variables[path], path[: path.rfind("/") + 1]
        described_by = {key: text_in(variable.attributes, key).split() for key in _DESCRIBED_BY}
        for name in (name for names in described_by.values() for name in names):
            if other := variables.get(folder + name):
                other.precedence = -1
        if len(axes) > 1:
            orient(variable, [axis.rsplit("/", 1)[-1] for axis in axes], [along.get(axis) for axis in axes])
            if mapping := variables.get(folder + "".join(described_by["grid_mapping"])):
                _place(variable, mapping)
    # A coordinate called y is no list of labels.
    return [each for path, each in variables.items() if not (path in used and is_spatial(each.key))]


def _place(variable: Variable, mapping: Variable) -> None:
    sides = [axis for axis in range(len(variable.shape)) if axis != variable.band_axis]
    if len(variable.shape) != 3 or len(sides) != 2 or not all(axis in variable.coordinates for axis in sides):
        return
    down, across = (variable.coordinates[axis] for axis in sides)
    if across.key.startswith(("y", "lat", "north")) or down.is_text or across.is_text:
        return
    y, x = (np.asarray(each.numbers(), float) for each in (down, across))
    if _is_even(x) and _is_even(y):
        width, height = float(np.diff(x).mean()), float(np.diff(y).mean())
        variable.transform = (width, 0.0, float(x[0]) - width / 2, 0.0, height, float(y[0]) - height / 2)
        variable.crs = text_in(mapping.attributes, "crs_wkt") or text_in(mapping.attributes, "spatial_ref")


def _is_even(values: Array) -> bool:
    steps = np.diff(values)
    return bool(steps.size and steps[0] and np.allclose(steps, steps[0], rtol=1e-2, atol=0))


def wavelengths_in(variable: Variable, *places: Mapping[str, object]) -> SpectralAxis | None:
    for attributes in places:
        for name in ("wavelength", "wavelengths"):
            values = numbers_in(attributes, name)
            if values.size > 1 and values.size in variable.shape:
                return SpectralAxis.of(values, text_in(attributes, "wavelength_units"))
    return None
