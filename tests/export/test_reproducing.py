"""An unzipped export repeats its run, whatever the run has been through, or says what it needs."""

import io
import runpy
import zipfile

import numpy as np
import pytest

import nmfscope
from nmfscope.cli import main
from nmfscope.export.bundle import bundle_files, zipped
from nmfscope.jobs.live import LiveRun, Pace
from nmfscope.readers.files import Upload
from nmfscope.runs.plan import Plan
from nmfscope.runs.result import Result
from reference import low_rank

X = low_rank(12, 40)
TABLE = Upload("my table.csv", "\n".join(",".join(map(str, row)) for row in X).encode())


@pytest.fixture
def again(tmp_path, monkeypatch):
    def again(result, *origin):
        files = bundle_files(result, *origin)
        needed = {name: make for name, make in files.items() if name != "report.html"}
        zipfile.ZipFile(io.BytesIO(zipped(needed))).extractall(tmp_path)
        monkeypatch.chdir(tmp_path)
        found = runpy.run_path("reproduce.py")
        np.testing.assert_allclose(found["W"], result.W, rtol=1e-9)
        np.testing.assert_allclose(found["H"], result.H, rtol=1e-9)

    return again


def extended(run, more):
    run.pace = Pace.FULL
    run.extend(more) if run.result else run.start()
    assert run.wait(120) and not run.error
    return run


@pytest.mark.parametrize("algorithm", nmfscope.ALGORITHMS)
def test_after_continuing_saving_and_continuing_again(algorithm, again):
    plan = Plan.of(nmfscope.load([TABLE]), 3, {"algorithm": algorithm, "max_iter": 10})
    result = extended(extended(LiveRun(plan), 0), 7).result
    again(result, [TABLE], {})
    for _ in range(2):
        result = extended(LiveRun.opened(nmfscope.open_run(io.BytesIO(result.to_bytes()))), 6).result
    assert result.iterations[-1] == (3 if plan.settings.method.picks_samples else 29)
    again(result)


def test_from_a_given_start_and_from_halfway_through_the_picks(again):
    start = np.random.default_rng(1).random((12, 3)), np.random.default_rng(2).random((3, 40))
    again(nmfscope.factorize(X, 3, init=start, max_iter=5))
    plan = Plan.of(X, 3, {"algorithm": "spa"})
    (driver := plan.start()).advance()
    again(Result.of(plan, driver), X, {})


def test_with_a_file_among_the_reading_options(again):
    np.save(cube := io.BytesIO(), X.T.reshape(5, 8, 12))
    np.save(spectra := io.BytesIO(), X[:, :3])
    source = [Upload("../scene.npy", cube.getvalue())]
    options = {"band_axis": 2, "reference": [Upload("known.npy", spectra.getvalue())]}
    again(nmfscope.factorize(nmfscope.load(source, "cube", **options), 3, max_iter=3), source, options)


def test_the_commands_script_finds_its_input_from_its_own_folder_or_says_that_it_has_moved(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "table.csv").write_bytes(TABLE.content)
    assert main(["run", "table.csv", "--rank", "2", "--out", "out"]) == 0
    monkeypatch.chdir("out")
    np.testing.assert_allclose(runpy.run_path("reproduce.py")["W"], np.load("factors.npz")["W"])
    (tmp_path / "table.csv").unlink()
    with pytest.raises(SystemExit, match=r"needs .*table\.csv"):
        runpy.run_path("reproduce.py")


def test_a_run_saved_without_its_data_says_so(again):
    saved = nmfscope.factorize(X, 3, max_iter=2).to_bytes(include_data=False)
    with pytest.raises(SystemExit, match="without its data"):
        again(nmfscope.open_run(io.BytesIO(saved)))
