"""Rewrites the tables of algorithms.md from the catalogue. A test fails while they are out of date."""

import re
from pathlib import Path

from nmfscope import ALGORITHMS

PAGE = Path(__file__).with_name("algorithms.md")


def tables():
    sources = list(dict.fromkeys(entry.source for entry in ALGORITHMS.values()))
    lines = ["| id | aim | loss | what it is for | guarantee | source |", "|---|---|---|---|---|---|"]
    users = {}
    for name, entry in ALGORITHMS.items():
        cells = [
            f"`{name}`",
            entry.aims[0],
            entry.losses,
            entry.purpose,
            entry.guarantee,
            sources.index(entry.source) + 1,
        ]
        lines.append(f"| {' | '.join(map(str, cells))} |")
        for option, parameter in entry.parameters.items():
            users.setdefault((option, parameter), []).append(f"`{name}`")
    lines += ["", *(f"{place}. {source}." for place, source in enumerate(sources, 1))]
    lines += ["", "## Parameters", "", "| name | default | meaning | algorithms |", "|---|---|---|---|"]
    for (option, parameter), names in users.items():
        default = "for each block" if parameter.default is None else f"`{parameter.default!r}`"
        lines.append(f"| `{option}` | {default} | {parameter.help} | {', '.join(names)} |")
    return "\n".join(lines)


def updated(page):
    return re.sub(r"(?s)(?<=<!-- tables -->\n).*(?=\n<!-- end of tables -->)", lambda _: tables(), page)


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text("utf-8")), "utf-8")
