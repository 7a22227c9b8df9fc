"""The files of a run: complete, reproducible, and sound for every state that a run can be in."""

import csv
import io
import json
import runpy
import zipfile
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

import nmfscope
from nmfscope.cli import main
from nmfscope.domains import decoding
from nmfscope.domains.kind import AS_IN_THE_PAPER
from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import presets, samples
from nmfscope.domains.writing import csv_table
from nmfscope.export.bundle import bundle_files, write_bundle, zipped
from nmfscope.plotting.figures import Gallery, HeatMap
from nmfscope.plotting.palette import colour
from nmfscope.runs.plan import Plan
from nmfscope.runs.result import Result
from nmfscope.studies.separations.by_example import known_solos, separate_by_example

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# A small cut of each layout, and a file that only it gives
SMALL = {
    "mixed-scene": ({"bin": 5}, "abundances.tif"),
    "orl-faces": ({"size": 12}, "mosaic.png"),
    "stained-tissue": ({"size": 30}, "colours.csv"),
    "state-of-the-union": ({"max_words": 200}, "topic-words.csv"),
    "trio": ({"segment": "14-15"}, "activations.csv"),
    "bike-hires": ({}, "W.csv"),
}
NAME = '=1+1 <img src=x onerror="alert(1)"> ../../a'


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.text, self.tags, self.addresses = "", set(), []
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text


@pytest.fixture(scope="module", params=SMALL)
def small(request):
    source, (options, own_file) = f"sample:{request.param}", SMALL[request.param]
    return nmfscope.factorize(nmfscope.load(source, **options), 3, max_iter=8), source, options, own_file


def made(result):
    return {name: make() for name, make in bundle_files(result).items()}


def reproduced(folder, monkeypatch):
    monkeypatch.chdir(folder)
    return runpy.run_path("reproduce.py")


def test_the_script_gives_the_same_factors(small, tmp_path, monkeypatch):
    result, source, options, own_file = small
    write_bundle(result, tmp_path, source, options)
    again, saved = reproduced(tmp_path, monkeypatch), np.load(tmp_path / "factors.npz")
    for factor in "WH":
        np.testing.assert_array_equal(saved[factor], getattr(result, factor))
        np.testing.assert_allclose(again[factor], saved[factor], rtol=1e-3, atol=1e-4 * saved[factor].max())
    assert (tmp_path / own_file).stat().st_size


def test_the_script_stops_where_the_user_did(tmp_path, monkeypatch):
    plan = Plan.of(nmfscope.load("sample:bike-hires"), 3, {"algorithm": "a-bpalm1", "max_iter": 20})
    driver = plan.start()
    next(frame for frame in driver.frames() if frame.iteration >= 9)
    result = Result.of(plan, driver)
    write_bundle(result, tmp_path, "sample:bike-hires")
    np.testing.assert_allclose(reproduced(tmp_path, monkeypatch)["H"], result.H)


def test_the_script_repeats_a_separation_by_example(tmp_path, monkeypatch):
    mix = nmfscope.load("sample:trio", segment="14-15")
    result = separate_by_example(mix, known_solos(nmfscope.load("sample:trio")), 2)
    write_bundle(result, tmp_path, "sample:trio", {"segment": "14-15"})
    np.testing.assert_allclose(reproduced(tmp_path, monkeypatch)["H"], result.H, atol=1e-3 * result.H.max())


def test_a_name_stays_text_and_in_its_place_everywhere(small):
    files = made(replace(small[0], names=["", NAME, ""]))
    report = Page(files["report.html"])
    assert NAME in report.text
    assert not report.tags & {"script", "link", "iframe"}
    assert all(address.startswith("data:image/png") for address in report.addresses)
    second = json.loads(files["run.json"])["components"][1]
    assert (second["name"], second["colour"]) == (NAME, colour(1))
    for name, content in files.items():
        assert ".." not in name and name.count("/") <= 1
        if name.endswith(".csv"):
            assert next(csv.reader(io.StringIO(content.decode("utf-8-sig"))))[-2] == f"'{NAME}"


def test_only_texts_that_begin_like_formulas_are_quoted():
    content = csv_table(["a", "b"], [["=x", "+x", "-x", "@x", " =x", "x=", -3]], -np.ones((7, 1)))
    rows = content.decode("utf-8-sig").splitlines()[1:]
    assert rows == ["'=x,-1", "'+x,-1", "'-x,-1", "'@x,-1", "' =x,-1", "x=,-1", "-3,-1"]


@pytest.mark.parametrize("state", ["all zero", "one zero", "rank 1", "missing", "without data"])
def test_every_state_of_a_run_can_be_shown_and_exported(small, state):
    result, own_file = small[0], small[3]
    if state.endswith("zero"):
        kept = np.array([1, 0, 1]) * (state == "one zero")
        result = replace(result, W=result.W * kept, H=result.H * kept[:, None])
    elif state == "rank 1":
        result = replace(result, W=result.W[:, :1], H=result.H[:1], names=[])
    elif state == "missing":
        X = result.data.X.copy()
        X[X.nonzero()[0][0], X.nonzero()[1][0]] = np.nan
        result = replace(result, data=replace(result.data, X=X))
    else:
        result.save(buffer := io.BytesIO(), include_data=False)
        result = nmfscope.open_run(buffer)
    assert bool(decoding.preview(result.data)) == result.data.has_input
    files = made(result)
    text = Page(files["report.html"]).text
    assert files[own_file]
    assert "nan" not in text.split() and "nan%" not in text
    assert ("faded to almost nothing" in text) == (
        state.endswith("zero") or bool(decoding.remarks(small[0].parts()))
    )


def test_an_overview_stays_small_at_rank_256_and_the_pages_hold_every_component(small):
    data, random = small[0].data, np.random.default_rng(0)
    parts = Parts(data, random.random((data.X.shape[0], 256)), random.random((256, data.X.shape[1])))
    pages = decoding.component_pages(parts)
    assert [k for page in pages for k in page] == list(range(256))
    assert len(pages[0]) <= 64
    assert "of 256" in decoding.overview(parts, pages[-1])[0].title or data.X.shape[0] == 3


@pytest.mark.parametrize(("kind", "shape"), [("cube", (1500, 1500, 2)), ("matrix", (3, 1_000_000))])
def test_an_overview_of_large_data_has_few_pixels(kind, shape):
    data = nmfscope.load(np.ones(shape, np.float32), kind)
    figures = decoding.overview(Parts(data, data.X[:, :2], data.X[:2]))
    pictures = [
        each.tiles if isinstance(each, Gallery) else each.values
        for each in figures
        if isinstance(each, Gallery | HeatMap)
    ]
    assert 0 < sum(picture.size for picture in pictures) < 700_000


def test_every_preset_runs(small):
    data = small[0].data
    assert AS_IN_THE_PAPER in presets(data)
    for settings in presets(data).values():
        result = nmfscope.factorize(data, 2, **settings | {"max_iter": 5})
        assert result.objective[-1] < result.objective[0]


def test_the_command_writes_what_the_download_holds_and_replaces_an_earlier_runs_stems(tmp_path):
    def run(rank):
        options = ["--option", "segment=0-2", "--max-iter", "10"]
        assert main(["run", "sample:piano", "--rank", str(rank), "--out", str(tmp_path), *options]) == 0

    run(samples()["piano"].rank)
    (tmp_path / "stems/mine.txt").write_text("kept", "utf-8")
    run(2)
    result = nmfscope.factorize(nmfscope.load("sample:piano", segment="0-2"), 2, max_iter=10)
    download = zipfile.ZipFile(io.BytesIO(zipped(bundle_files(result, "sample:piano", {"segment": "0-2"}))))
    written = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")}
    assert written == {*download.namelist(), "stems/mine.txt"}
    assert download.read("reproduce.py") == (tmp_path / "reproduce.py").read_bytes()
