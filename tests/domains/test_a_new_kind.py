"""One Kind is all that a kind of data needs, from its file to its report."""

import json
import runpy
from dataclasses import dataclass

import numpy as np
import pytest

import nmfscope
from nmfscope.cli import main
from nmfscope.domains import registry
from nmfscope.domains.data import Data
from nmfscope.domains.input.detection import VERY_LIKELY
from nmfscope.domains.input.options import BaseOptions, option, positive
from nmfscope.domains.kind import RECOMMENDED, Kind, Sample
from nmfscope.plotting.figures import Table
from nmfscope.readers.arrays import read_variables
from reference import low_rank


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Ballots(Data):
    kind = "ballots"
    district: int


@dataclass(frozen=True, kw_only=True)
class Options(BaseOptions):
    district: int = option("District", "Its number.", positive, default=1)


KIND = Kind(
    data=Ballots,
    noun="a count of votes",
    formats=("npz",),
    detect=lambda evidence: VERY_LIKELY if evidence.main and evidence.main.key == "votes" else 0,
    options=Options,
    encode=lambda source, options, report: Ballots(
        X=read_variables(source, report)[0].dense(), name=source.name, district=options.district
    ),
    facts=lambda data: {"district": str(data.district)},
    presets=lambda data: {RECOMMENDED: {"algorithm": "hals", "max_iter": 7}},
    samples={"election": Sample("An election", "", "Made up.", 2, generate=lambda: {"votes": low_rank()})},
    names=lambda parts: parts.names([f"Bloc {k + 1}" for k in range(parts.rank)]),
    preview=lambda data: [],
    overview=lambda parts, shown: [
        Table("The blocs", ["Votes"], [[f"{parts.H[k].sum():.1f}"] for k in shown])
    ],
    files=lambda parts: {"district.txt": str(parts.data.district).encode},
)


@pytest.fixture(autouse=True)
def registered():
    registry.register(KIND)
    yield
    del registry.KINDS[KIND.name]


def test_it_loads_runs_exports_saves_and_reopens(tmp_path, capsys):
    np.savez(file := tmp_path / "count.npz", votes=low_rank())
    result = nmfscope.factorize(nmfscope.load(file, district=9), 2)
    assert (result.data.kind, result.settings.algorithm, result.iterations[-1]) == ("ballots", "hals", 7)
    result.save(tmp_path / "run.nmf")
    back = nmfscope.open_run(tmp_path / "run.nmf")
    assert (
        isinstance(back.data, Ballots) and back.data.district == 9 and back.continued(3).iterations[-1] == 10
    )

    out = tmp_path / "out"
    assert main(["run", str(file), "--option", "district=9", "--rank", "2", "--out", str(out)]) == 0
    assert (out / "district.txt").read_text("utf-8") == "9" and "The blocs" in (
        out / "report.html"
    ).read_text("utf-8")
    assert json.loads((out / "run.json").read_text("utf-8"))["components"][1]["name"] == "Bloc 2"
    np.testing.assert_array_equal(runpy.run_path(str(out / "reproduce.py"))["W"], result.W)
    assert main(["inspect", "sample:election"]) == 0 and "district: 1" in capsys.readouterr().out
