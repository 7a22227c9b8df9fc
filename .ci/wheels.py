"""Checks that each platform can install from wheels alone. Nothing is installed, and nothing is run there.

`uv run` takes the newest versions, and `make` the pins. The pins and the developers' tools are checked under
the Python that the tests use.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement

OLDEST, NEWEST = "3.11", "3.15"  # ours, and the newest that Numba supports


class Platform(NamedTuple):
    name: str
    target: str  # as uv names it
    machine: str
    last_python: str | None = NEWEST  # None where no version will do
    macos: int = 0

    def markers(self, python: str) -> dict[str, str]:
        system = "Darwin" if self.macos else "Windows" if "windows" in self.target else "Linux"
        return {
            "os_name": "nt" if system == "Windows" else "posix",
            "platform_machine": self.machine,
            "platform_release": f"{self.macos + 9}.6.0" if self.macos else "",
            "platform_system": system,
            "python_full_version": f"{python}.0",
            "python_version": python,
            "sys_platform": "win32" if system == "Windows" else system.lower(),
        }


PLATFORMS = [
    Platform("Linux, x86-64", "x86_64-manylinux_2_28", "x86_64"),
    Platform("Linux, ARM64", "aarch64-manylinux_2_28", "aarch64"),
    Platform("Windows, x64", "x86_64-pc-windows-msvc", "AMD64"),
    Platform("Windows, ARM, x64 Python", "x86_64-pc-windows-msvc", "ARM64"),
    Platform("Windows, ARM, native Python", "aarch64-pc-windows-msvc", "ARM64", None),
    Platform("macOS 15, ARM", "aarch64-apple-darwin", "arm64", macos=15),
    Platform("macOS 14, ARM", "aarch64-apple-darwin", "arm64", macos=14),
    Platform("macOS 13, ARM", "aarch64-apple-darwin", "arm64", "3.13", macos=13),
    Platform("macOS 13, Intel", "x86_64-apple-darwin", "x86_64", "3.13", macos=13),
]


def resolve(*arguments: str, wanted: str = "", macos: int = 0) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [sys.executable, "-m", "uv", "pip", "compile", "--no-header", "--no-annotate", *arguments],
        cwd=Path(__file__).parents[1],
        env=os.environ | ({"MACOSX_DEPLOYMENT_TARGET": f"{macos}.0"} if macos else {}),
        input=wanted,
        capture_output=True,
        encoding="utf-8",
    )


def versions(*arguments: str) -> list[Requirement]:
    """One choice for all platforms, made without regard to wheels, as `uv run` makes it."""
    answer = resolve("pyproject.toml", "--universal", f"--python-version={OLDEST}", *arguments)
    if answer.returncode:
        sys.exit(answer.stderr)
    return [Requirement(line) for line in answer.stdout.splitlines()]


def without_wheels(chosen: list[Requirement], platform: Platform, python: str) -> list[str]:
    markers = platform.markers(python)
    wanted = {
        each.name: f"{each.name}{each.specifier}"
        for each in chosen
        if not each.marker or each.marker.evaluate(markers)
    }
    flags = ["--no-config", "--no-deps", "--only-binary=:all:"]
    flags += [f"--python-platform={platform.target}", f"--python-version={python}"]
    missing = []
    while True:  # uv names one at a time
        lines = "\n".join(wanted.values())
        answer = resolve("-", *flags, wanted=lines, macos=platform.macos)
        if not answer.returncode:
            return sorted(missing)
        if not (named := re.search(r"Because ([\w.-]+)==\S+\s+has\s+no\s+(usable\s+)?wheels", answer.stderr)):
            sys.exit(answer.stderr)
        missing.append(wanted.pop(named[1]))


def main() -> int:
    for_users = {"newest": versions()}
    for_tests = {
        "newest": versions("--extra=dev"),
        "pinned": versions("--extra=dev", "--constraints=constraints.txt"),
    }
    surprises = 0
    for platform in PLATFORMS:
        for python in sorted({OLDEST, platform.last_python or NEWEST, NEWEST}):
            is_supported = python <= (platform.last_python or "")
            for way, chosen in (for_tests if python == OLDEST else for_users).items():
                missing = without_wheels(chosen, platform, python)
                verdict = f"no wheels of {', '.join(missing)}" if missing else "ok"
                if is_supported == bool(missing):
                    surprises += 1
                    verdict += ": NOT AS DOCUMENTED"
                print(f"{platform.name:28} {python} {way}  {verdict}", flush=True)
    return 1 if surprises else 0


if __name__ == "__main__":
    sys.exit(main())
