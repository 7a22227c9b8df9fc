from dataclasses import fields

import numpy as np
import pytest
from numpy.testing import assert_allclose

import saved_as as save
from nmfscope import load
from nmfscope.domains.describe import describe
from nmfscope.domains.registry import KINDS, samples
from nmfscope.locate import app_root
from saved_as import refusal

SHAPES = {
    "street": (135168, 90),
    "indian-pines": (100, 145 * 145),
    "mixed-scene": (105, 100 * 150),
    "orl-faces": (56 * 46, 398),
    "stained-tissue": (3, 300 * 420),
    "state-of-the-union": (5641, 2338),
    "piano": (769, 736),
    "trio": (769, 1264),
    "band": (769, 575),
    "kit": (769, 575),
    "speech": (513, 507),
    "bike-hires": (24, 30),
}


@pytest.mark.parametrize("name", samples())
def test_each_sample_loads_with_its_credit(name):
    steps = []
    data = load(f"sample:{name}", progress=lambda fraction, text: steps.append(fraction))
    assert type(data) is KINDS[data.kind].data and name in KINDS[data.kind].samples
    assert (data.X.shape, data.credit, data.notes) == (SHAPES[name], samples()[name].credit, ())
    assert f"shape: {data.X.shape[0]} x {data.X.shape[1]}" in describe(data)
    assert steps == sorted(steps)
    assert (steps[0], steps[-1]) == (0, 1)


def test_the_samples_fit_in_8_megabytes():
    assert sum(path.stat().st_size for path in (app_root() / "sample_data").rglob("*")) < 8e6


def test_the_wavelengths_of_indian_pines_are_in_order():
    assert (np.diff(load("sample:indian-pines").wavelengths) > 0).all()


def test_the_generated_scene_is_its_references_plus_noise():
    data = load("sample:mixed-scene")
    assert_allclose(data.reference_maps.sum(axis=0), 1)
    assert (data.reference_maps.max(axis=1) > 0.99).all()
    assert np.std(data.X - data.reference_spectra @ data.reference_maps) == pytest.approx(0.002, rel=0.05)


def test_each_of_the_trio_plays_alone_where_it_says():
    data = load("sample:trio", segment="1-20")
    for source, (start, stop) in enumerate((data.solo_seconds * data.rate).astype(int)):
        energy = (data.true_stems[:, start:stop] ** 2).sum(axis=(1, 2))
        assert energy[source] > 0.999 * energy.sum()
    assert load("sample:trio", segment="14-20").solo_seconds is None


def test_samples_take_the_options_of_files():
    assert load("sample:indian-pines", bin="5", drop_bands="1-10").X.shape == (90, 29 * 29)
    assert load("sample:orl-faces", size="28").image_shape == (28, 23)
    assert load("sample:stained-tissue", layout="colours").layout == "colours"
    assert "congress" not in load("sample:state-of-the-union", stop_words="Congress").vocabulary
    assert load("sample:piano", window="512").X.shape[0] == 257


@pytest.mark.parametrize("kind", KINDS)
def test_every_option_describes_itself_and_takes_text(kind):
    options = KINDS[kind].options
    for field in fields(options):
        about = field.metadata
        assert about["label"]
        assert about["help"].endswith(".")
        assert options(**{field.name: ""}) == options()
        for text in [*map(str, about["allowed"]), *filter(None, [about["example"]])]:
            parsed = options(**{field.name: text})
            assert getattr(parsed, field.name) is not None
            assert options(**{field.name: getattr(parsed, field.name)}) == parsed


@pytest.mark.parametrize(
    ("source", "options", "expected"),
    [
        ("sample:indian-pines", {"drop_band": "1"}, "Did you mean drop_bands"),
        ("sample:indian-pines", {"crop": "left"}, "crop can't be 'left'"),
        ("sample:indian-pines", {"crop": "200:300, 0:9"}, "leave none"),
        ("sample:indian-pines", {"bin": "0"}, "bin can't be"),
        ("sample:indian-pines", {"drop_bands": "101"}, "1 to 100"),
        ("sample:piano", {"segment": "9-3"}, "segment can't be"),
        ("sample:piano", {"kind": "cube"}, "is audio"),
        ("sample:state-of-the-union", {"word_pairs": True}, "counts, not texts"),
        ("sample:pines", {}, "indian-pines"),
        ("no/such/file.csv", {}, "no file or folder"),
        ([], {}, "No files"),
        (None, {}, "NoneType"),
        (np.ones((3, 3)), {"kind": "smell"}, "no kind 'smell'"),
        (np.ones(3), {}, "rows and columns"),
    ],
)
def test_mistakes_are_named(source, options, expected):
    assert expected in str(refusal(source, **options))


def test_describe_prints_enough_to_compare_and_no_control_codes():
    text = describe(load(save.text("t.csv", "name,a,b\n\x1b[2Jx,1,2.5\ny,3,\n")))
    for line in (
        "kind: matrix",
        "sum of X: 6.5",
        "missing: 1",
        r"row labels: \x1b[2Jx, y",
        "column labels: a, b",
    ):
        assert line in text.splitlines()
