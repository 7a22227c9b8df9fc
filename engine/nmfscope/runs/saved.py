"""The `.nmf` file: a zip of one JSON document and NumPy arrays, with no pickle. docs/saved-runs.md describes it."""

import json
import math
import os
import tokenize
import uuid
import zipfile
import zlib
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array
from nmfscope.blocks import Blocks
from nmfscope.domains.data import Data
from nmfscope.domains.measures import relative_error
from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import KINDS
from nmfscope.errors import InputError
from nmfscope.limits import limit, variable
from nmfscope.readers.spectral import SpectralAxis
from nmfscope.solvers.catalogue import ALGORITHMS
from nmfscope.solvers.frames import CURVE, StopReason
from nmfscope.solvers.rules import saved_rule
from nmfscope.solvers.settings import COMMON, Settings

FORMAT = "nmfscope-run"
VERSION = 3

Place = str | os.PathLike[str] | IO[bytes]

_SPARSE_PARTS = ("data", "indices", "indptr")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    RuntimeError,
    SyntaxError,
    tokenize.TokenError,  # the header of an array is a Python literal
)


def save_run(result: Any, place: Place, include_data: bool) -> None:
    """Of a Result, which knows this module and so is not known to it."""
    if not isinstance(place, str | os.PathLike):
        _write(result, place, include_data)
        return
    # Beside the target, so that the rename is atomic and a failure leaves an older file whole.
    path = Path(place)
    unfinished = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        with unfinished.open("xb") as stream:
            _write(result, stream, include_data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(unfinished, path)
    except OSError as error:
        raise InputError(
            f"Can't write {path}: {error.strerror}. Choose another place, or make room."
        ) from None
    finally:
        if unfinished.exists():
            unfinished.unlink()


def _write(result: Any, stream: IO[bytes], include_data: bool) -> None:
    data, has_input = result.data, include_data and result.data.has_input
    if has_input and _is_too_large(data):
        raise InputError(
            f"With its data this run takes {data.X.nbytes / 2**30:.1f} GB, and could not be opened again. "
            f"Save it without its data (include_data=False), or raise {variable('max_unpacked_bytes')}."
        )
    arrays = {"W": result.W, "H": result.H, **{f"curve/{name}": getattr(result, name) for name in CURVE}}
    arrays |= {f"diagnostics/{name}": values for name, values in result.diagnostics.items()}
    arrays |= {"set_aside": result.set_aside}
    arrays |= {
        f"start/{name}": each
        for name, each in zip("WH", result.start or (), strict=False)
        if each is not None
    }
    about, of_data = _stored(data, has_input)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "settings": result.settings.plain_values(),
        "own_rule": result.settings.method.is_own,
        "stop_reason": result.stop_reason,
        "restarts": result.restarts,
        "kkt_residual": result.kkt_residual,
        "relative_error": result.relative_error,
        "resumed_at": result.resumed_at,
        "names": result.names,
        "notes": result.notes,
        "data": about,
    }
    _write_archive(stream, document, arrays | of_data)


def save_data(data: Data, path: Path) -> None:
    """As a run stores it. Only `read_data` of the same version reads this."""
    if _is_too_large(data):
        raise InputError(
            f"This data takes {data.X.nbytes / 2**30:.1f} GB, which is too much to hand over. "
            "Start the dashboard with nmfscope --folder DIR, which offers the files where they are."
        )
    about, arrays = _stored(data, data.has_input)
    with path.open("xb") as stream:
        _write_archive(stream, {"data": about, "shape": data.X.shape}, arrays)


def _is_too_large(data: Data) -> bool:
    return isinstance(data.X, Blocks) and data.X.nbytes > limit("max_unpacked_bytes")


def _stored(data: Data, has_input: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its entry in the document, and its arrays."""
    arrays: dict[str, Any] = {}
    plain_fields = {}
    left_out = {"choices", "reading", "frame_axes", "has_input", *(() if has_input else data.input_fields)}
    for name in {each.name for each in fields(data)} - left_out:
        value = getattr(data, name)
        if sparse.issparse(value):
            arrays |= {
                f"sparse/{name}/{part}": getattr(sparse.csc_array(value), part) for part in _SPARSE_PARTS
            }
        elif isinstance(value, np.ndarray | Blocks):
            arrays[f"data/{name}"] = value
        elif isinstance(value, SpectralAxis):
            arrays[f"data/{name}"], plain_fields[name] = value.values, (value.quantity, value.unit)
        else:
            plain_fields[name] = value
    return {"kind": data.kind, "has_input": has_input, "fields": dict(sorted(plain_fields.items()))}, arrays


def _write_archive(stream: IO[bytes], document: dict[str, Any], arrays: dict[str, Any]) -> None:
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("run.json", json.dumps(document, indent=1, default=lambda value: value.item()))
        for name in sorted(arrays):
            with archive.open(f"{name}.npy", "w", force_zip64=arrays[name].nbytes > 2**30) as member:
                _write_array(member, arrays[name])


def _write_array(member: IO[bytes], array: Array | Blocks) -> None:
    if not isinstance(array, Blocks):
        np.lib.format.write_array(member, array, allow_pickle=False)
        return
    header = {"descr": array.dtype.str, "fortran_order": True, "shape": array.shape}
    np.lib.format.write_array_header_1_0(member, header)
    for span in array.spans:
        member.write(array[:, span].tobytes("F"))


def read_run(path: Place) -> dict[str, Any]:
    """The fields of the Result in a file."""
    if isinstance(path, str | os.PathLike) and not Path(path).is_file():
        raise InputError(f"There is no file {os.fspath(path)}. Check the path.")
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"This is not a whole saved run: it is damaged, cut short or another kind of file ({error}). "
            "Copy or download the .nmf file again, or save the run anew."
        ) from None


def _read(archive: zipfile.ZipFile) -> dict[str, Any]:
    if (size := sum(member.file_size for member in archive.infolist())) > limit("max_unpacked_bytes"):
        raise InputError(
            f"This run unpacks to {size / 2**30:.1f} GB, which is over the limit. "
            f"Save it without its data, or raise {variable('max_unpacked_bytes')}."
        )
    document = json.loads(archive.read("run.json"))
    _expect(document["format"] == FORMAT and document["version"] >= 1, "it names another format")
    if (
        document["version"] > VERSION
        or not (document["settings"]["algorithm"] in ALGORITHMS or document.get("own_rule"))
        or document["data"]["kind"] not in KINDS
    ):
        raise InputError(
            f"This run was saved by a newer version of NMF Scope (format {document['version']}; "
            f"this version reads up to {VERSION}). Upgrade nmfscope to open it."
        )
    arrays = _read_arrays(archive)
    under = partial(_under, arrays)
    W, H, settings = arrays["W"], arrays["H"], _settings(document["settings"], bool(document.get("own_rule")))
    curve, diagnostics = {name: arrays[f"curve/{name}"] for name in CURVE}, under("diagnostics/")
    _expect(
        W.ndim == H.ndim == 2 and W.shape[1] == len(H) == settings.rank * settings.lags,
        "its ranks disagree",
    )
    _expect(
        all(np.isfinite(factor).all() and factor.min() >= 0 for factor in (W, H)),
        "its factors are not nonnegative",
    )
    points = len(curve["iterations"])
    _expect(
        points > 0 and all(each.shape == (points,) for each in (curve | diagnostics).values()),
        "its curve is ragged",
    )
    data = _data(document["data"], arrays, (len(W), H.shape[1]))
    _expect(
        len(document["names"]) == Parts.count(data, settings.rank, settings.lags),
        "its names are not its parts'",
    )
    if document["version"] == 1:
        error = relative_error(Parts(data, W, H)) if data.has_input else None
        document |= {"relative_error": error, "resumed_at": None}
    set_aside, start = arrays.get("set_aside", np.empty(0, np.int64)), under("start/")
    _expect(
        set_aside.dtype.kind == "i"
        and set_aside.ndim == 1
        and ((set_aside >= 0) & (set_aside < H.shape[1])).all(),
        "its outliers are not among its samples",
    )
    error, resumed_at = document["relative_error"], document["resumed_at"]
    return dict(
        W=W,
        H=H,
        **curve,
        diagnostics=diagnostics,
        restarts=tuple(map(int, document["restarts"])),
        stop_reason=str(StopReason(document["stop_reason"])),
        settings=settings,
        data=data,
        relative_error=None if error is None else float(error),
        set_aside=set_aside,
        start=(start["W"], start.get("H")) if start else None,
        resumed_at=None if resumed_at is None else tuple(map(int, resumed_at)),
        notes=tuple(map(str, document["notes"])),
        kkt_residual=document["kkt_residual"],
        names=list(map(str, document["names"])),
    )


def read_data(path: Path) -> Data:
    with zipfile.ZipFile(path) as archive:
        document = json.loads(archive.read("run.json"))
        return _data(document["data"], _read_arrays(archive), tuple(document["shape"]))


def _read_arrays(archive: zipfile.ZipFile) -> dict[str, Array]:
    return {name[:-4]: _read_array(archive, name) for name in archive.namelist() if name.endswith(".npy")}


def _under(arrays: dict[str, Array], folder: str) -> dict[str, Array]:
    return {name.removeprefix(folder): array for name, array in arrays.items() if name.startswith(folder)}


def _expect(condition: object, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    """The header is checked against the member's size before anything is allocated for it."""
    with archive.open(name) as member:
        version = np.lib.format.read_magic(member)
        read_header = (
            np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read_header(member)
        expected = archive.getinfo(name).file_size - member.tell()
        _expect(
            dtype.kind in "biuf" and math.prod(shape) * dtype.itemsize == expected,
            f"{name} is not an array of numbers",
        )
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)


def _settings(saved: dict[str, Any], is_own: bool) -> Settings:
    """A parameter that a later version added takes its default."""
    rule = saved_rule(saved["algorithm"], saved["beta"], saved["parameters"]) if is_own else None
    parameters = (rule or ALGORITHMS[saved["algorithm"]]).parameters
    own = {name: entry.checked(name, saved["parameters"].get(name)) for name, entry in parameters.items()}
    common = {name: entry.checked(name, saved[name]) for name, entry in COMMON.items()}
    held = {name: tuple(map(int, saved.get(name, ()))) for name in ("held_w", "held_h")}
    settings = Settings(**{**saved, **common, **held, "parameters": own, "own_rule": rule})
    _expect(
        settings.dtype in ("float32", "float64")
        and settings.beta in settings.method.losses
        and all(0 <= each < settings.rank for some in held.values() for each in some),
        "its settings are impossible",
    )
    return settings


def _data(saved: dict[str, Any], stored: dict[str, Array], shape: tuple[int, int]) -> Data:
    arrays, sparse_x = _under(stored, "data/"), _under(stored, "sparse/X/")
    kind = KINDS[saved["kind"]].data
    values: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value for name, value in saved["fields"].items()
    } | arrays
    if "spectral_axis" in arrays:
        quantity, unit = map(str, saved["fields"]["spectral_axis"])
        values["spectral_axis"] = SpectralAxis(arrays["spectral_axis"], quantity, unit)
    if not saved["has_input"]:
        values |= dict.fromkeys(kind.input_fields) | {"X": sparse.csc_array(shape, dtype=np.float32)}
    elif sparse_x:
        values["X"] = sparse.csc_array(tuple(sparse_x[part] for part in _SPARSE_PARTS), shape)
        values["X"].check_format(full_check=True)  # the kernels trust the indices
    _expect(values["X"].shape == shape, "its data does not fit its factors")
    data = kind(**values, has_input=bool(saved["has_input"]))
    entries, sigma, known = (
        data.X.data if sparse.issparse(data.X) else data.X,
        data.uncertainties,
        data.known_parts,
    )
    _expect(not ((entries < 0).any() or np.isinf(entries).any()), "its data is not nonnegative")
    _expect(
        sigma is None or (sigma.shape == shape and not (sigma <= 0).any()), "its uncertainties are impossible"
    )
    _expect(known is None or known.shape == (shape[0], len(data.known_names)), "its known parts don't fit")
    return data
