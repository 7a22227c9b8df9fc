"""Classic netCDF. Version 4 is HDF5."""

import io
from functools import partial
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.readers import cf
from nmfscope.readers.files import File
from nmfscope.readers.report import Report, check_limit
from nmfscope.readers.variables import Selection, Variable


def read_netcdf(file: File, report: Report) -> list[Variable]:
    from scipy.io import netcdf_file

    way_out = "Convert it with nccopy -k nc4, so that it can be cropped and binned while it is read"
    check_limit("max_unpacked_bytes", file.size, f"{file.name} has {file.size:,} bytes", way_out)
    variables, dimensions = {}, {}
    with netcdf_file(_Once(file.read()), mmap=False) as dataset:
        for name, stored in dataset.variables.items():
            values = stored.data
            if values.dtype.kind == "S":  # the last axis runs over a text's letters
                if values.ndim == 2 and values.size:
                    variables[name] = Variable.of(name, np.array(values).view(f"S{values.shape[1]}")[:, 0])
                    dimensions[name] = stored.dimensions[:1]
                continue
            variables[name] = Variable(
                name=name, shape=values.shape, fetch=partial(_native, values), attributes=stored._attributes
            )
            cf.unpack(variables[name], values.dtype, is_netcdf=True)
            dimensions[name] = stored.dimensions
    return cf.relate(variables, dimensions)


class _Once(io.BytesIO):
    """SciPy copies each variable, and a header could declare the same bytes as a thousand of them."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self.left = 2 * len(content)

    def read(self, size: Any = -1) -> bytes:
        content = super().read(size)
        self.left -= len(content)
        if self.left < 0:
            raise ValueError("its variables overlap")
        return content


def _native(values: Array, selection: Selection) -> Array:
    return np.asarray(values[selection], values.dtype.newbyteorder("="))
