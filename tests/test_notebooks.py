"""`result.parts`, `result.plot()`, and what Jupyter shows."""

import ast
import base64
import io
import json
import re
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

import nmfscope
from nmfscope import showing
from nmfscope.domains.audio import playback
from nmfscope.domains.parts import Parts
from nmfscope.runs.saved import read_data, save_data
from reference import low_rank

MARKUP = "<i>$a$ & $b$"
SAMPLES = ["mixed-scene", "orl-faces", "stained-tissue", "state-of-the-union", "piano", "video", "bike-hires"]


@cache
def run(sample):
    if sample == "video":
        data = nmfscope.load(np.random.default_rng(0).random((9, 12, 16)), "video")
    else:
        data = nmfscope.load(f"sample:{sample}")
    return nmfscope.factorize(data, 3, algorithm="hals", beta=2, init="random", max_iter=3)


def sounds(html):
    found = re.findall(r'<audio controls aria-label="([^"]*)" src="data:audio/flac;base64,([^"]*)"', html)
    return {name: soundfile.read(io.BytesIO(base64.b64decode(content))) for name, content in found}


@pytest.mark.parametrize("sample", SAMPLES)
def test_every_kind_shows_itself_with_text_kept_as_text(sample):
    data = replace(run(sample).data, name=MARKUP, notes=(MARKUP,))
    result = replace(run(sample), data=data, names=[MARKUP, "", ""])
    without_data = nmfscope.open_run(io.BytesIO(result.to_bytes(include_data=False)))
    for each in (data, result, without_data.data, without_data):
        html = each._repr_html_()
        assert "&lt;i&gt;$a$ &amp; $b$" in html and "<i>$" not in html and "mathjax_ignore" in html
        assert "<script" not in html and not re.search('(src|href)="(?!data:)', html)
    for each in (result, without_data):
        figure = each.plot().update_traces(
            legendgroup=None, selector={"type": "scatter"}
        )  # a key, never drawn
        texts = str(json.loads(figure.to_json()))
        assert texts.count("&lt;i&gt;&#36;a&#36;") > 1 and "$a" not in texts


@pytest.mark.parametrize("sample", SAMPLES)
def test_parts_have_the_factors_under_their_names(sample):
    result = run(sample)
    W, H = result.parts.W, result.parts.H
    assert list(W.columns) == list(H.index) == result.parts.names
    assert np.array_equal(W, result.W) and np.array_equal(H, result.H)
    for name in dir(result.parts):
        assert not np.shares_memory(np.asarray(getattr(result.parts, name)), result.W)
    assert isinstance(result.parts(), Parts) and result.parts().W is result.W  # as the first release had it


@pytest.mark.parametrize("sample", SAMPLES)
def test_data_is_handed_over_whole(sample, tmp_path):
    data = run(sample).data
    save_data(data, tmp_path / "data")
    opened = read_data(tmp_path / "data")
    assert type(opened) is type(data) and opened.name == data.name and not (opened.X != data.X).sum()


def test_maps_times_spectra_make_the_fit():
    cube = low_rank(12, 30).T.reshape(5, 6, 12)
    cube[1, 2] = np.nan
    result = nmfscope.factorize(nmfscope.load(cube, "cube", band_axis=2), 2, algorithm="hals")
    maps, spectra = result.parts.maps, result.parts.spectra
    assert maps.shape == (2, 5, 6) and np.argwhere(np.isnan(maps[0])).tolist() == [[1, 2]]
    np.testing.assert_allclose(spectra.to_numpy() @ maps[:, 3, 4], result.parts.W @ result.parts.H[3, 4])
    scene = run("mixed-scene")
    assert np.array_equal(scene.parts.spectra.index, scene.data.wavelengths[scene.data.kept_bands])
    with pytest.raises(AttributeError, match=r"no 'stems'.*maps, names, spectra"):
        _ = scene.parts.stems


def test_images_have_the_shape_of_the_data():
    faces, photo, video = run("orl-faces"), run("stained-tissue"), run("video")
    assert np.array_equal(faces.parts.images[1], faces.W[:, 1].reshape(faces.data.image_shape))
    assert photo.parts.images.shape == (3, *photo.data.image_shape)
    assert video.parts.images.shape == (3, 12, 16) and video.parts.background.shape == (9, 12, 16)
    assert video._repr_html_().count("<video controls") == 3


def test_topics_have_their_words():
    result = run("state-of-the-union")
    words = result.parts.top_words(4, relevance=1)
    assert list(words) == [list(column.nlargest(4).index) for _, column in result.parts.W.items()]
    assert list(words.index) == list(result.parts.mixtures.columns) == result.parts.names
    np.testing.assert_allclose(result.parts.mixtures.sum(axis=1), 1, rtol=1e-5)
    with pytest.raises(nmfscope.InputError, match="at least 1"):
        result.parts.top_words(0)


def test_stems_and_players_add_up_to_the_recording(monkeypatch):
    result = run("piano")
    np.testing.assert_allclose(result.parts.stems.sum(axis=0), result.data.waveform, atol=1e-5)
    heard = sounds(result._repr_html_())
    mix, rate = heard.pop("The recording")
    assert list(heard) == result.parts.names and rate == result.parts.rate
    np.testing.assert_allclose(sum(each for each, _ in heard.values()), mix, atol=2e-4)
    monkeypatch.setattr(playback, "_NOTEBOOK_SAMPLES", 40_000)
    html = result._repr_html_()
    assert "To fit a notebook" in html and sum(len(each) for each, _ in sounds(html).values()) <= 40_000


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020", periods=6, name="day"),
        pd.MultiIndex.from_product([["a", "b"], [1, 2, 3]], names=["site", "depth"]),
        pd.Index([7, 3, 3, 12, 90, 4]),
        pd.Index(np.linspace(400, 500, 6) / 3, name="wavelength"),
        pd.RangeIndex(6),
    ],
    ids=lambda index: type(index).__name__,
)
def test_a_dataframe_keeps_its_own_labels(index):
    frame = pd.DataFrame(low_rank(6, 4), index, pd.Index(list("pqrs"), name="shop"))
    turned = nmfscope.load(frame.T, "matrix", transpose=True)
    for given in (frame, nmfscope.load(frame, "matrix"), turned):
        parts = nmfscope.factorize(given, 2, max_iter=2).parts
        pd.testing.assert_index_equal(parts.W.index, index)
        pd.testing.assert_index_equal(parts.H.columns, frame.columns)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_labels_follow_what_was_read_as_data():
    frame = pd.DataFrame(low_rank(6, 3), columns=list("pqr")).assign(name=list("uvwxyz"))
    parts = nmfscope.factorize(frame, 2, max_iter=2).parts
    assert (list(parts.W.index), list(parts.H.columns)) == (list("uvwxyz"), list("pqr"))


def test_a_plot_has_every_component():
    result = nmfscope.factorize(low_rank(), 26, max_iter=2)
    rows = [trace.z for trace in result.plot().data if trace.type == "heatmap"]
    assert sum(map(len, rows)) == 2 * 26 and "1 to 24 of 26" in result._repr_html_()


def test_progress_changes_nothing(capsys):
    frames, options = [], {"max_iter": 12, "tol": 0}
    quiet, *others = (
        nmfscope.factorize(low_rank(), 3, progress=each, **options) for each in (False, True, frames.append)
    )
    assert "12/12" in capsys.readouterr().err and all((each.W == quiet.W).all() for each in others)
    assert [frame.iteration for frame in frames] == quiet.iterations.tolist()


def test_plotly_waits_for_a_figure_and_streamlit_never_comes():
    script = """
import sys, nmfscope
result = nmfscope.factorize([[1, 2], [3, 5]], 1, max_iter=2)
nmfscope.show, result._repr_html_(), result.parts.W
print("plotly" in sys.modules)
result.plot()
print("plotly" in sys.modules, "streamlit" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["False", "True", "False"], done.stderr


def test_the_tour_runs_and_is_stored_without_outputs(monkeypatch):
    cells = json.loads((Path(__file__).parents[1] / "docs" / "tour.ipynb").read_text("utf-8"))["cells"]
    monkeypatch.setattr(showing.webbrowser, "open", (opened := []).append)
    monkeypatch.setattr(showing, "_servers", servers := [])
    names, shown = {}, {}
    try:
        for cell in (each for each in cells if each["cell_type"] == "code"):
            assert cell["outputs"] == [] and cell["execution_count"] is None
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), cell["id"], "exec"), names)
            value = eval(compile(ast.Expression(last.value), cell["id"], "eval"), names)
            shown[type(value).__name__] = getattr(value, "_repr_html_", value.__str__)()
    finally:
        for server in servers:
            server.close()
    assert "Abundance maps" in shown["Result"] and "False colour" in shown["CubeData"]
    assert list(sounds(shown["Separation"])) == ["The recording", "drums", "rest"]
    assert "Speed-up" in shown["Race"] and opened == [shown["str"]]
