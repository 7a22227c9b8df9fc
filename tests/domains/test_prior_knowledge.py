"""Uncertainties and known parts, as they come with a table or a cube."""

import io
import json
import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import saved_as as save
from nmfscope import InputError, factorize, load, open_run, race
from nmfscope.cli import main
from nmfscope.domains.cube.decode import mean_angle
from nmfscope.domains.kind import RECOMMENDED
from nmfscope.domains.registry import recommended
from nmfscope.runs.plan import Plan, menu_for
from nmfscope.studies.ranges import variables
from nmfscope.studies.several_starts import several_starts
from saved_as import notes, refusal

RANDOM = np.random.default_rng(0)
DAYS = pd.Index([f"2024-03-{day:02}" for day in range(1, 13)], name="Date")
W = pd.DataFrame(RANDOM.random((12, 3)) ** 2, DAYS, ["soil", "traffic", "smoke"]).round(2)
H = 10 * np.hstack([np.eye(3), RANDOM.random((3, 3)).round(1)])
X = pd.DataFrame(W.to_numpy() @ H, DAYS, ["Al", "Si", "S", "K", "Fe", "Zn"]).round(2)
SIGMA = (0.1 * X + 0.0137).round(4)


def csv(name, frame, encoding="utf-8", **settings):
    return save.text(name, frame.to_csv(**settings), encoding)


def rows(frame):
    return [["Date", *frame.columns], *frame.reset_index().to_numpy().tolist()]


WINDOWS = {"encoding": "utf-16", "sep": ";", "decimal": ",", "lineterminator": "\r\n"}
CON = csv("site_con.csv", X)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ([CON, csv("site_unc.csv", SIGMA)], {}),
        ([csv("Dataset-Town-con.txt", X, sep="\t"), csv("Dataset-Town-unc.txt", SIGMA, sep="\t")], {}),
        ([csv("Errors.csv", SIGMA.iloc[::-1, ::-1], **WINDOWS), csv("Data.csv", X, **WINDOWS)], {}),
        ([CON, csv("site_sigma.csv", SIGMA.add_prefix("unc_").T)], {}),
        (
            [CON, csv("site_unc.csv", SIGMA), csv("city_con.csv", 2 * X), csv("city_unc.csv", 2 * SIGMA)],
            {"variable": "site_con.csv"},
        ),
        (save.workbook(Uncertainty=rows(SIGMA), Concentration=rows(X)), {}),
        (save.workbook(Uncertainty=rows(SIGMA), Concentration=rows(X)), {"variable": "Concentration"}),
        (save.npz(sigma=SIGMA, measured=X), {}),
        (csv("a.csv", X.join(SIGMA.add_suffix(" unc")).iloc[:, np.arange(12).reshape(2, 6).T.ravel()]), {}),
        (CON, {"uncertainties": csv("b.csv", SIGMA, **WINDOWS)}),
        (CON, {"uncertainties": save.workbook(conc=rows(X), unc=rows(SIGMA))}),
        (CON, {"uncertainties": SIGMA.iloc[::-1]}),
        ([csv("a.csv", X.T), csv("a_unc.csv", SIGMA.T)], {"transpose": True}),
    ],
)
def test_uncertainties_are_found_beside_the_data_or_given(source, options):
    data = load(source, **options)
    assert_allclose(data.X, X)
    assert_allclose(data.uncertainties, SIGMA)
    assert "weigh the fit" in notes(data)
    ignoring = load(source, **options, weigh=False)
    assert_allclose(ignoring.X, X)
    assert ignoring.uncertainties is None


def test_what_only_resembles_uncertainties_weighs_nothing():
    residuals = load([CON, csv("errors.csv", X - X.mean())])
    assert residuals.uncertainties is None and "not weighted by errors.csv" in notes(residuals)
    other_site = [CON, csv("city_con.csv", X), csv("city_unc.csv", SIGMA)]
    assert load(other_site, variable="site_con.csv").uncertainties is None
    assert load(csv("site_unc.csv", SIGMA)).uncertainties is None
    assert load(csv("a.csv", X.rename(columns={"Zn": "Fe error"}))).uncertainties is None


def test_gaps_have_no_weight_and_mismatches_are_named():
    gappy, sigma = X.copy(), SIGMA.copy()
    gappy.iloc[0, 0], sigma.iloc[0, 0], sigma.iloc[1, 1] = -999, 0, -999
    data = load([csv("a_con.csv", gappy), csv("a_unc.csv", sigma)])
    assert np.argwhere(np.isnan(data.uncertainties)).tolist() == [[0, 0], [1, 1]]
    assert factorize(data, 2, max_iter=2).q_expected == 72 - 2 - 2 * (12 + 6)
    assert "no match in the uncertainties: Zn" in str(
        refusal(CON, uncertainties=csv("u.csv", SIGMA.iloc[:, :5]))
    )


def test_known_parts_are_held_alone_or_while_others_are_learnt():
    every = factorize(load(CON, known_parts=csv("parts.csv", W.iloc[::-1], **WINDOWS)), 3)
    assert_allclose(every.H, H, atol=1e-3)
    assert every.names == list(W.columns)
    data = load(CON, known_parts=csv("parts.csv", W.iloc[:, :2].T))
    for options in ({}, {"init": "spa"}, {"beta": 1, "max_iter": 500}, {"uncertainties": SIGMA}):
        some = factorize(data, 3, **options)
        assert_array_equal(some.W[:, :2], W.iloc[:, :2])
        assert some.names == ["soil", "traffic", ""] and some.relative_error < 0.01
    assert some.q_expected == 72 - 12 - 3 * 6
    assert_array_equal(open_run(io.BytesIO(some.to_bytes())).continued(3).W[:, :2], W.iloc[:, :2])
    assert (race(data, 3, "mu,hals", seeds=1, max_iter=3).table.failure == "").all()
    assert_array_equal(several_starts(Plan.of(data, 3, {"max_iter": 5}), 2).best.W[:, :2], W.iloc[:, :2])
    assert variables(data, "mu")["rank"].high == 6 + 2
    with pytest.raises(InputError, match="2 known parts"):
        factorize(data, 1)
    profiles = pd.DataFrame(H, W.columns, X.columns)
    assert refusal(CON, known_parts=profiles).choice.option == "transpose"
    assert_allclose(factorize(load(CON, known_parts=profiles, transpose=True), 3).H.T, W, atol=1e-3)
    assert "gaps: smoke" in str(refusal(CON, known_parts=W.assign(smoke=np.nan)))


def test_a_cube_holds_known_spectra_at_its_own_wavelengths():
    nm, finer = np.linspace(400, 900, 11), np.linspace(380, 920, 28)

    def spectra(at):
        return np.column_stack([at / 1000, 1 - at / 1000, 0.1 + (np.abs(at - 650) < 120)])

    maps = RANDOM.dirichlet([0.3] * 3, (6, 9))
    maps[0, :3] = np.eye(3)
    table = pd.DataFrame(spectra(finer)[:, :2], pd.Index(finer, name="nm"), ["sand", "water"])
    data = load(save.npz(cube=maps @ spectra(nm).T, wavelengths=nm), known_parts=csv("library.csv", table))
    result = factorize(data, 3)
    assert_allclose(result.W[:, :2], spectra(nm)[:, :2])
    assert result.names[:2] == ["sand", "water"] and result.relative_error < 0.01
    assert mean_angle(result.W, spectra(nm)) < 1
    usable, defaults, _ = menu_for(data, RECOMMENDED, recommended(data))
    assert defaults["algorithm"] in usable and "spa" not in usable


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_unmixing_finds_the_other_materials_whatever_the_known_ones_units(unit):
    scene = load("sample:mixed-scene", bin=4)
    known = scene.reference_spectra[:, [3, 1]] * unit
    result = factorize(load("sample:mixed-scene", bin=4, known_parts=known), 5, max_iter=30)
    assert_array_equal(result.W[:, :2], known)
    assert mean_angle(result.W, scene.reference_spectra) < 1
    assert np.linalg.norm(scene.X - result.W @ result.H) < 0.01 * np.linalg.norm(scene.X)
    assert (np.diff(result.objective) <= 0).all()
    assert result.continued(3).objective[-1] < 1.05 * result.objective[-1]
    with pytest.raises(InputError, match="can't hold"):
        factorize(scene, 5, algorithm="unmix", init=(result.W, result.H), fixed_h=[0])


def test_the_command_reports_q_and_writes_a_script_that_repeats_it(tmp_path, capsys, monkeypatch):
    save.on_disk(tmp_path / "site", CON, csv("site_unc.csv", SIGMA))
    known = save.on_disk(tmp_path, csv("parts.csv", W.iloc[:, :1]))
    flags = ["--rank", "2", "--out", str(tmp_path / "out"), "--option", f"known_parts={known}"]
    assert main(["run", str(tmp_path / "site"), *flags]) == 0
    monkeypatch.chdir(tmp_path / "out")
    again, summary = (
        runpy.run_path("reproduce.py")["result"],
        json.loads((tmp_path / "out/run.json").read_text("utf-8")),
    )
    assert (again.q, again.q_expected) == (summary["q"], summary["q_expected"])
    assert "expected 48" in capsys.readouterr().out
    assert "expected 48" in (tmp_path / "out/report.html").read_text("utf-8")
