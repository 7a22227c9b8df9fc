import io
import json
import zipfile
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import nmfscope
from nmfscope import InputError
from nmfscope.domains.registry import samples
from nmfscope.export.bundle import write_bundle
from nmfscope.jobs.live import LiveRun, Pace
from nmfscope.runs import saved
from nmfscope.runs.plan import Plan
from nmfscope.runs.result import Result
from nmfscope.studies.separations.table import TASKS
from reference import low_rank, relative_error

VERSION_1 = Path(__file__).parent / "version-1"
KINDS = ("cube", "faces", "documents", "audio", "matrix")


def content(result, **options):
    buffer = io.BytesIO()
    result.save(buffer, **options)
    return buffer.getvalue()


def reopened(result, **options):
    return nmfscope.open_run(io.BytesIO(content(result, **options)))


def assert_same(a, b):
    if sparse.issparse(a):
        assert (a != b).nnz == 0
    else:
        np.testing.assert_equal(a, b)


def continued(result, more):
    run = LiveRun.opened(result)
    run.pace = Pace.FULL
    run.extend(more)
    assert run.wait(120) and not run.error
    return run.result


@pytest.fixture(scope="module")
def result():
    return nmfscope.factorize(low_rank(), 4, algorithm="mu", beta=1, max_iter=20, seed=7)


@pytest.mark.parametrize("sample", samples())
def test_everything_comes_back(sample):
    result = nmfscope.factorize(nmfscope.load(f"sample:{sample}"), 2, max_iter=2)
    result.names[1] = "Größe <b>"
    back = reopened(result)
    for owner, copy in [(result, back), (result.data, back.data)]:
        for name in {each.name for each in fields(owner)} - {"data", "choices", "reading", "frame_axes"}:
            assert_same(getattr(owner, name), getattr(copy, name))


@pytest.mark.parametrize("kind", KINDS)
def test_files_of_version_1_open_export_and_continue(kind, tmp_path):
    result = nmfscope.open_run(VERSION_1 / f"{kind}.nmf")
    assert (result.data.kind, result.names, result.settings.seed) == (kind, ["First", "", ""], 3)
    X = result.data.X.toarray() if sparse.issparse(result.data.X) else result.data.X
    assert np.linalg.norm(X - result.W @ result.H) < 0.9 * np.linalg.norm(X)
    write_bundle(result, tmp_path, [], {})
    assert "First" in (tmp_path / "report.html").read_text("utf-8")
    later = continued(result, 10)
    assert later.iterations[-1] == result.iterations[-1] + 10 and later.names == result.names
    np.testing.assert_array_equal(later.objective[: len(result.objective)], result.objective)
    assert later.objective[-1] <= 1.001 * result.objective[-1]


@pytest.mark.parametrize("kind", KINDS)
def test_without_its_data_a_run_still_exports_but_does_not_continue(kind, tmp_path):
    whole = nmfscope.open_run(VERSION_1 / f"{kind}.nmf")
    names = zipfile.ZipFile(io.BytesIO(content(whole, include_data=False))).namelist()
    assert not [name for name in names if "/X" in name or "waveform" in name]
    light = reopened(whole, include_data=False)
    np.testing.assert_array_equal(light.W, whole.W)
    write_bundle(light, tmp_path, [], {})
    assert "First" in (tmp_path / "report.html").read_text("utf-8")
    assert not LiveRun.opened(light).can_continue
    with pytest.raises(InputError, match="without its data"):
        nmfscope.factorize(light.data, 2)


@pytest.mark.parametrize(
    "algorithm", ["mu", "hals", "minvol-mm", "vol-logdet", "bpalm", "unmix", "archetypes"]
)
def test_a_method_without_momentum_continues_exactly(algorithm):
    options = {"algorithm": algorithm, "tol": 0} | ({"continuation": 1} if algorithm == "bpalm" else {})
    first, whole = (nmfscope.factorize(low_rank(), 4, max_iter=count, **options) for count in (10, 25))
    assert continued(reopened(first), 15).objective[-1] == pytest.approx(whole.objective[-1], rel=1e-6)


def rewritten(result, name, change):
    source, buffer = zipfile.ZipFile(io.BytesIO(content(result))), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for member in source.namelist():
            archive.writestr(member, change(source.read(member)) if member == name else source.read(member))
    return buffer


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def test_a_newer_version_says_so(result):
    newer = rewritten(
        result, "run.json", lambda text: json.dumps({"format": "nmfscope-run", "version": saved.VERSION + 1})
    )
    with pytest.raises(InputError, match="newer version"):
        nmfscope.open_run(newer)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("run.json", lambda _: b"[]"),
        ("run.json", lambda text: text[:50]),
        ("W.npy", lambda _: npy(np.ones((30, 5)))),
        ("W.npy", lambda _: npy(np.array([{"pickled": 1}]))),
        ("W.npy", lambda array: array.replace(b"(30, 4), }" + b" " * 10, b"(300000000000, 4), }")),
        ("data/X.npy", lambda _: npy(np.ones((3, 3)))),
        ("curve/fit.npy", lambda _: npy(np.ones(1))),
    ],
)
def test_a_damaged_member_is_refused(result, name, change):
    with pytest.raises(InputError, match="damaged"):
        nmfscope.open_run(rewritten(result, name, change))


def test_any_cut_or_flipped_byte_is_refused_or_harmless(result):
    whole, refused = content(result), 0
    for place in range(0, len(whole), 53):
        with pytest.raises(InputError, match="damaged"):
            nmfscope.open_run(io.BytesIO(whole[:place]))
        try:
            back = nmfscope.open_run(
                io.BytesIO(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
            )
        except InputError:
            refused += 1
        else:
            np.testing.assert_equal((back.W, back.H, back.data.X), (result.W, result.H, result.data.X))
    assert refused > 100


def test_a_failed_save_leaves_the_older_file_whole(result, tmp_path, monkeypatch):
    path = tmp_path / "run.nmf"
    result.save(path)
    before = path.read_bytes()

    def disk_full(result, stream, include_data):
        stream.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(saved, "_write", disk_full)
    with pytest.raises(InputError, match="No space"):
        result.save(path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("algorithm", ["spa", "snpa", "sspa"])
def test_a_paused_picking_run_continues_to_the_same_picks(algorithm):
    X = low_rank(n=900)
    plan, whole = Plan.of(X, 4, {"algorithm": algorithm}), nmfscope.factorize(X, 4, algorithm=algorithm)
    driver = plan.start()
    driver.advance()
    driver.advance()
    for later in (continued(reopened(Result.of(plan, driver)), 0), Result.of(plan, driver).continued(100)):
        assert later.stop_reason == "finished" and later.iterations.tolist() == [0, 1, 2, 3, 4]
        np.testing.assert_allclose(later.W, whole.W)
        np.testing.assert_allclose(later.H, whole.H)


def test_version_1_gets_its_relative_error():
    result = nmfscope.open_run(VERSION_1 / "matrix.nmf")
    assert result.relative_error == pytest.approx(relative_error(result.data.X, result))


def test_a_file_of_version_2_keeps_its_outliers_its_start_and_its_history():
    result = nmfscope.open_run(VERSION_1.with_name("version-2") / "cube.nmf")
    assert (result.settings.algorithm, result.resumed_at, len(result.set_aside)) == ("unmix", (3,), 5)
    assert result.start[0].shape == result.W.shape and result.start[1] is None
    assert result.relative_error == pytest.approx(relative_error(result.data.X, result))
    assert result.continued(5).objective[-1] <= result.objective[-1]


def test_a_file_of_version_3_keeps_its_uncertainties_and_known_parts():
    result = nmfscope.open_run(VERSION_1.with_name("version-3") / "weighted.nmf")
    data, further = result.data, result.continued(5)
    assert result.q == pytest.approx(np.nansum(((data.X - result.W @ result.H) / data.uncertainties) ** 2))
    assert further.q <= result.q and further.q_expected == result.q_expected == 47 - 8 - 2 * 6
    assert (further.W[:, :1] == data.known_parts).all() and further.names == ["soil", ""]


@pytest.mark.parametrize(
    ("name", "sources"), [("speech", ["speech", "noise"]), ("background", ["background", "foreground"])]
)
def test_separations_of_version_2_open_export_and_continue(name, sources, tmp_path):
    result = nmfscope.open_run(VERSION_1.with_name("version-2") / f"{name}.nmf")
    assert list(TASKS[result.data.task].sources(result.parts())) == sources
    write_bundle(result, tmp_path)
    assert result.continued(3).objective[-1] <= 1.01 * result.objective[-1]
