"""The Python lines that repeat a run, and the files that they need."""

import io
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from nmfscope.domains.registry import KINDS
from nmfscope.domains.writing import portable
from nmfscope.readers.files import Upload, tidy_name
from nmfscope.readers.offered import Offered
from nmfscope.runs.result import Result
from nmfscope.solvers.frames import StopReason
from nmfscope.solvers.rules import UpdateRule

INPUT_FOLDER = "input"
_CUT_SHORT = (StopReason.USER, StopReason.MAX_SECONDS)


@dataclass(frozen=True)
class Script:
    text: str
    files: dict[str, Callable[[], bytes]]  # that go beside it


def plain_value(value: Any) -> Any:
    """As JSON and as Python source can hold it. A file is named, not included."""
    if isinstance(value, Upload | Offered):
        return value.name
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [plain_value(each) for each in value]
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    return str(value) if isinstance(value, float) and not np.isfinite(value) else value


def npz(**arrays: Any) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def _call(function: str, arguments: list[str], keywords: Mapping[str, Any]) -> str:
    arguments = [*arguments, *(f"{name}={value}" for name, value in keywords.items())]
    line = f"{function}({', '.join(arguments)})"
    return (
        line if len(line) < 90 else f"{function}(\n" + "".join(f"    {each},\n" for each in arguments) + ")"
    )


class _Unnameable(Exception):
    """An input that no path can stand for."""


class _Writer:
    def __init__(self, result: Result) -> None:
        self.result = result
        self.files: dict[str, Callable[[], bytes]] = {}
        self.elsewhere: list[str] = []  # paths that stay where the user keeps them

    def path(self, source: Any) -> Any:
        if isinstance(source, list | tuple):
            paths = [self.path(each) for each in source]
            return paths[0] if len(paths) == 1 else paths
        if isinstance(source, Upload):
            name = f"{INPUT_FOLDER}/{portable(tidy_name(source.name))}"
            if name.casefold() in map(str.casefold, self.files):
                raise _Unnameable
            self.files[name] = lambda: source.content
            return name
        if isinstance(source, Offered):  # where the server keeps it is the server's business
            self.elsewhere.append(source.name)
            return source.name
        if not isinstance(source, str | os.PathLike):
            raise _Unnameable
        if str(source).startswith("sample:"):
            return source
        if isinstance(source, str) and "," in source and not os.path.exists(source):
            return self.path([part.strip() for part in source.split(",")])
        self.elsewhere.append(os.path.abspath(source))
        return self.elsewhere[-1]

    def loading(self, inputs: Any, options: Mapping[str, Any]) -> list[str]:
        data = self.result.data
        described = fields(KINDS[data.kind].options)
        of_files = {each.name for each in described if each.metadata["control"] in ("file", "files")}
        try:
            if inputs is None or (isinstance(inputs, list) and not inputs):
                raise _Unnameable
            source = self.path(inputs)
            keywords = {
                name: repr(self.path(value) if name in of_files and value != "" else plain_value(value))
                for name, value in {"kind": data.kind, **options}.items()
                if value is not None
            }
            return ["data = " + _call("nmfscope.load", [repr(source)], keywords)]
        except _Unnameable:
            self.files, self.elsewhere = {}, []
        if data.has_input:
            self.files["run.nmf"] = self.result.to_bytes
            return ['data = nmfscope.open_run("run.nmf").data']
        message = f"This run was saved without its data ({data.name}). Load that here, in place of this line."
        return [f"raise SystemExit({message!r})"]

    def solving(self) -> list[str]:
        result, settings, lines = self.result, self.result.settings, []
        ends = [*(result.resumed_at or ()), int(result.iterations[-1])]
        if result.stop_reason in _CUT_SHORT or len(ends) > 1:
            settings = settings.extended(ends[0])
        defaults = {name: each.default for name, each in settings.method.parameters.items()}
        defaults |= {"max_seconds": settings.max_seconds, "record_every": None, "fixed_w": False}
        keywords = {
            name: repr(plain_value(value))
            for name, value in settings.keywords().items()
            if name not in defaults or value != defaults[name]
        }
        if isinstance(rule := settings.method, UpdateRule):
            self.elsewhere.append("rules.py")
            lines.append(
                f"# rules.py is your own file, with the rule {rule.name}. No code is exported or saved."
            )
            lines.append(f'rule = runpy.run_path("rules.py")[{rule.name!r}]')
            keywords["algorithm"] = f"rule.extrapolated({rule.scheme!r})" if rule.scheme else "rule"
            keywords |= {
                name: repr(value) for name, value in settings.parameters.items() if value is not None
            }
        if result.resumed_at is None:
            lines.append(
                "# An earlier version saved this run. If it had been continued, the factors will differ."
            )
        if settings.init == "given":
            W, H = result.start or (result.W, None if settings.fixed_w else result.H)
            if not (result.start or settings.fixed_w):
                lines.append(
                    "# It needs the run's own start, which was not saved. This goes on from its result."
                )
            self.files["start.npz"] = lambda: npz(W=W) if H is None else npz(W=W, H=H)
            lines.append('start = np.load("start.npz")')
            keywords["init"] = '(start["W"], None)' if H is None else '(start["W"], start["H"])'
        arguments = ["data", str(settings.rank)]
        if settings.method.picks_samples:
            if ends[-1] < settings.rank:
                lines.append("frames = " + _call("nmfscope.iterate", arguments, keywords))
                return [*lines, f"result = list(frames)[{ends[-1]}]"]
            ends = []
        lines.append("result = " + _call("nmfscope.factorize", arguments, keywords))
        return lines + [f"result = result.continued({more})" for more in np.diff(ends)]

    def check(self) -> list[str]:
        """Lines that say what is missing, in place of a traceback."""
        needed = [*self.files][:2] + self.elsewhere[-2:]
        if not needed:
            return []
        advice = (
            "Run it in the folder of the full export"
            if self.files
            else "Put it there, or correct its path below"
        )
        return [
            f"for needed in {needed!r}:",
            "    if not Path(needed).exists():",
            f'        raise SystemExit(f"This script needs {{needed}}. {advice}.")',
            "",
        ]


def reproducing_script(result: Result, inputs: Any, reading_options: Mapping[str, Any]) -> Script:
    """`inputs` and `reading_options` are what `load` was given. The script ends with the factors in W and H."""
    writer = _Writer(result)
    body = [*writer.loading(inputs, reading_options), *writer.solving(), "W, H = result.W, result.H", ""]
    imports = ["import runpy"] * result.settings.method.is_own
    imports += ["from pathlib import Path\n"] * bool(writer.check())
    imports += ["import numpy as np\n"] * ("start.npz" in writer.files)
    return Script("\n".join([*imports, "import nmfscope", "", *writer.check(), *body]), writer.files)
