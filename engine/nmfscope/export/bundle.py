"""Everything that a run gives, as files: the dashboard's download and the folder of `nmfscope run`."""

import io
import json
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from nmfscope.domains.decoding import component_names, decoded_files, remarks
from nmfscope.domains.measures import shares
from nmfscope.domains.writing import Files
from nmfscope.export.report import report_html
from nmfscope.export.script import INPUT_FOLDER, npz, plain_value, reproducing_script
from nmfscope.plotting.palette import colour
from nmfscope.readers.report import Progress, Report
from nmfscope.runs.result import Result
from nmfscope.solvers.frames import CURVE


def _summary(result: Result, inputs: Any, reading_options: Mapping[str, Any], files: Files) -> bytes:
    parts, data = result.parts(), result.data
    components = [
        {"name": name, "colour": colour(k), "share": share}
        for k, (name, share) in enumerate(zip(component_names(parts), shares(parts), strict=True))
    ]
    document = {
        "nmfscope": version("nmfscope"),
        "data": {
            "name": data.name,
            "kind": data.kind,
            "shape": data.X.shape,
            "inputs": plain_value(inputs),
            "options": {name: plain_value(value) for name, value in reading_options.items()},
            "notes": data.notes,
            "credit": data.credit,
        },
        "settings": result.settings.plain_values(),
        "stop_reason": result.stop_reason,
        "relative_error": result.relative_error,
        "explained": result.explained,
        **({} if result.q is None else {"q": result.q, "q_expected": result.q_expected}),
        "set_aside": result.set_aside,
        "kkt_residual": plain_value(result.kkt_residual),
        "notes": [*result.notes, *remarks(parts)],
        "components": components,
        "files": list(files),
        "curve": {name: plain_value(getattr(result, name).tolist()) for name in CURVE},
    }
    return json.dumps(document, indent=1, default=plain_value).encode()


def bundle_files(
    result: Result, inputs: Any = None, reading_options: Mapping[str, Any] | None = None
) -> Files:
    """`inputs` and `reading_options` are what `load` was given, for the script that reproduces the run."""
    options = reading_options or {}
    script = reproducing_script(result, inputs, options)
    files: Files = {
        "report.html": lambda: report_html(result, script.text).encode(errors="replace"),
        "factors.npz": lambda: npz(W=result.W, H=result.H),
        "run.json": lambda: _summary(result, inputs, options, files),
        "reproduce.py": script.text.encode,
        **script.files,
        **decoded_files(result.parts()),
    }
    return files


def zipped(files: Files) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, make in files.items():
            is_dense = name.endswith((".png", ".tif", ".wav"))  # deflating these gains little, slowly
            archive.writestr(name, make(), zipfile.ZIP_STORED if is_dense else None)
    return buffer.getvalue()


def _remove_earlier_parts(folder: Path) -> None:
    """An earlier run's stems or maps have other names, and would pass for this run's. Its run.json lists them."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        listed = set(json.loads((folder / "run.json").read_bytes())["files"])
        for path in folder.glob("*/*"):
            if path.relative_to(folder).as_posix() in listed and path.parent.name != INPUT_FOLDER:
                path.unlink()


def write_bundle(
    result: Result,
    folder: str | Path,
    inputs: Any = None,
    reading_options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> None:
    folder = Path(folder)
    _remove_earlier_parts(folder)
    files, report = bundle_files(result, inputs, reading_options), Report(progress)
    for done, (name, make) in enumerate(files.items()):
        report.advance(done / len(files), f"Writing {name}")
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(make())
