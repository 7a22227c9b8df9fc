"""The Python lines that repeat a run."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from nmfscope.readers.files import Upload
from nmfscope.runs.result import Result
from nmfscope.solvers.frames import StopReason

_CUT_SHORT = (StopReason.USER, StopReason.MAX_SECONDS)


def plain_value(value: Any) -> Any:
    """As JSON and as Python source can hold it. A file is named, not included."""
    if isinstance(value, Upload):
        return value.name
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [plain_value(each) for each in value]
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    return str(value) if isinstance(value, float) and not np.isfinite(value) else value


def _call(function: str, arguments: list[str], keywords: Mapping[str, str]) -> str:
    arguments = [*arguments, *(f"{name}={value}" for name, value in keywords.items())]
    line = f"{function}({', '.join(arguments)})"
    return (
        line if len(line) < 90 else f"{function}(\n" + "".join(f"    {each},\n" for each in arguments) + ")"
    )


def _loading(result: Result, inputs: Any, reading_options: Mapping[str, Any]) -> list[str]:
    if not inputs:
        advice = "# This run was opened from a saved file. Put that file here; it must include its data."
        return [advice, 'data = nmfscope.open_run("run.nmf").data']
    source = plain_value(inputs)
    source = source[0] if isinstance(source, list) and len(source) == 1 else source
    options = {"kind": result.data.kind, **reading_options}
    keywords = {name: repr(plain_value(value)) for name, value in options.items() if value is not None}
    advice = "# Run this in the folder that the paths start from."
    is_sample = isinstance(source, str) and source.startswith("sample:")
    return [*([] if is_sample else [advice]), "data = " + _call("nmfscope.load", [repr(source)], keywords)]


def reproducing_script(result: Result, inputs: Any, reading_options: Mapping[str, Any]) -> str:
    """`inputs` and `reading_options` are what `load` was given. The script ends with the factors in W and H."""
    settings, imports = result.settings, ["import nmfscope"]
    defaults = {name: each.default for name, each in settings.method.parameters.items()}
    defaults |= {"max_seconds": settings.max_seconds, "record_every": None, "fixed_w": False}
    keywords = {
        name: repr(plain_value(value))
        for name, value in settings.keywords().items()
        if name not in defaults or value != defaults[name]
    }
    lines = _loading(result, inputs, reading_options)
    if settings.init == "given":
        imports.insert(0, "import numpy as np\n")
        if settings.fixed_w:
            lines.append("# W was held fixed; it is in factors.npz, which comes with the full download.")
        else:
            lines.append(
                "# The run's own start was not kept, so this goes on from its result in factors.npz."
            )
        lines.append('factors = np.load("factors.npz")')
        keywords["init"] = '(factors["W"], None)' if settings.fixed_w else '(factors["W"], factors["H"])'
    arguments = ["data", str(settings.rank)]
    if result.stop_reason in _CUT_SHORT:
        # Not a lower max_iter: some methods plan their steps by it.
        keywords.pop("record_every", None)
        lines.append("frames = " + _call("nmfscope.iterate", arguments, keywords | {"tol": "0"}))
        lines.append(
            f"result = next(frame for frame in frames if frame.iteration == {result.iterations[-1]})"
        )
    else:
        lines.append("result = " + _call("nmfscope.factorize", arguments, keywords))
    return "\n".join([*imports, "", *lines, "W, H = result.W, result.H", ""])
