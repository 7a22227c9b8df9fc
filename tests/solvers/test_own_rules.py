"""A user's rule is as good as a built-in one, and can harm nothing but its own run."""

import io
import json
import runpy
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import nmfscope
from nmfscope import InputError
from nmfscope.cli import main
from nmfscope.export.bundle import write_bundle
from nmfscope.jobs.live import LiveRun, Pace
from nmfscope.runs.plan import Plan
from nmfscope.solvers.rules import load_rules
from reference import low_rank

X = low_rank()
FILE = """import nmfscope

@nmfscope.update_rule(beta=2)
def damped(X, W, H, power=0.5, times=1, gently=False, word="a"):
    return H * ((W.T @ X) / (W.T @ W @ H)) ** power
"""


@nmfscope.update_rule(beta=2)
def lee_seung(X, W, H):
    return H * (W.T @ X) / (W.T @ W @ H + 1e-30)


@nmfscope.update_rule(beta=1)
def kl_in_place(X, W, H):
    H *= W.T @ (X / (W @ H)) / W.sum(axis=0)[:, None]
    W[:] = np.nan
    return H


@nmfscope.update_rule
def sweep(X, W, H):
    A, B = W.T @ W, W.T @ X
    for k in range(len(H)):
        H[k] = np.maximum(H[k] + (B[k] - A[k] @ H) / A[k, k], 1e-10)
    return H


@pytest.mark.parametrize("stored", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("rule", "built_in"),
    [
        (lee_seung, {"algorithm": "mu"}),
        (lee_seung.extrapolated("momentum"), {"algorithm": "mue"}),
        (kl_in_place.extrapolated("momentum"), {"algorithm": "mue", "beta": 1}),
        (sweep, {"algorithm": "hals"}),
        (sweep.extrapolated("restart"), {"algorithm": "e-a-hals", "inner_max": 1}),
    ],
    ids=lambda each: getattr(each, "id", ""),
)
def test_it_equals_the_built_in_method(rule, built_in, stored):
    X, W, H = np.load(Path(__file__).with_name("golden") / "problem.npz").values()  # where no component dies
    options = {"rank": len(H), "init": (1e6 * W, H), "max_iter": 30}
    own, theirs = (
        nmfscope.factorize(stored(1e6 * X), **options, **each) for each in ({"algorithm": rule}, built_in)
    )
    np.testing.assert_allclose(own.objective, theirs.objective, rtol=1e-7)
    np.testing.assert_allclose(own.W, theirs.W, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("rule", [lee_seung, kl_in_place], ids=lambda rule: rule.id)
def test_restarts_speed_up_a_multiplicative_rule_too(rule):
    plain, ahead = (nmfscope.factorize(X, 4, algorithm=each) for each in (rule, rule.extrapolated("restart")))
    assert ahead.objective[-1] < 0.85 * plain.objective[-1] and ahead.W.min() >= 0


def test_any_type_and_layout_may_come_back():
    rule = nmfscope.update_rule(lambda X, W, H: np.asfortranarray(lee_seung(X, W, H), np.float64))
    own, theirs = (
        nmfscope.factorize(X, 4, algorithm=each, dtype="float32", max_iter=9)
        for each in (rule.extrapolated(), "mue")
    )
    np.testing.assert_allclose(own.objective, theirs.objective, rtol=1e-3)


def spoil(X, W, H):
    X *= 2


FAULTS = {
    "raised ZeroDivisionError": lambda X, W, H: 1 / 0,
    "raised SystemExit": lambda X, W, H: (_ for _ in ()).throw(SystemExit(1)),
    "X can't be changed": spoil,
    r"returned shape \(4, 3\)": lambda X, W, H: H[:, :3],
    "returned NoneType": lambda X, W, H: None,
    "returned NaN": lambda X, W, H: H * np.nan,
    "returned negative": lambda X, W, H: -H,
}


def failing(fault):
    calls = []

    @nmfscope.update_rule(beta=2)
    def broken(X, W, H):
        calls.append(1)
        return (lee_seung if len(calls) < 15 else fault)(X, W, H)

    return broken


@pytest.mark.parametrize("stored", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_ends_the_run_with_the_rule_and_the_iteration(words, stored):
    with pytest.raises(InputError, match=words) as caught:
        nmfscope.factorize(stored(X), 4, algorithm=failing(FAULTS[words]))
    assert "The rule broken" in str(caught.value) and "in iteration 8, updating H" in str(caught.value)


def test_a_live_run_keeps_its_last_good_frame():
    run = LiveRun(Plan.of(X, 4, {"algorithm": failing(FAULTS["returned NaN"])}), pace=Pace.FULL)
    run.start()
    assert run.wait(60) and "iteration 8" in run.error and not run.can_continue
    np.testing.assert_allclose(run.result.W, nmfscope.factorize(X, 4, algorithm="mu", max_iter=7).W)


def test_the_other_entrants_go_on_and_the_race_says_who_is_compiled():
    race = nmfscope.race(
        X, 4, [failing(FAULTS["returned negative"]), lee_seung, "hals"], seeds=2, max_iter=30
    )
    assert race.table["compiled"].tolist() == [False, False, True]
    assert race.table["failure"].str.contains("The rule broken returned negative").tolist() == [
        True,
        False,
        False,
    ]
    assert (
        race.table.loc["HALS", "speedup_iterations"] > 1 == race.table.loc["lee_seung", "speedup_iterations"]
    )
    assert "Compiled: HALS. Run as Python: broken, lee_seung." in " ".join(race.notes())
    assert [trace.name for trace in race.plot().data if trace.showlegend] == ["broken", "lee_seung", "HALS"]


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: nmfscope.update_rule(lambda X, W: W), "must take X, W and H"),
        (lambda: nmfscope.update_rule(lambda X, W, H, tol=1: H), "tol, which is a setting"),
        (lambda: lee_seung.extrapolated("faster"), "'momentum' or 'restart'"),
        (lambda: nmfscope.factorize(X, 2, algorithm=lambda X, W, H: H), "needs @nmfscope.update_rule"),
        (lambda: nmfscope.factorize(X, 2, algorithm=lee_seung, beta=1), "β = 2 only"),
        (lambda: nmfscope.factorize(X, 2, algorithm=lee_seung, step=1), "no parameter 'step'"),
        (lambda: nmfscope.factorize(np.where(X > 2, np.nan, X), 2, algorithm=lee_seung), "missing"),
    ],
)
def test_misuse_is_explained(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()


def test_a_saved_run_opens_without_its_rule_and_goes_on_with_the_servers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(FILE, "utf-8")
    rule = runpy.run_path("mine.py")["damped"].extrapolated("restart")
    result = nmfscope.factorize(X, 3, algorithm=rule, power=0.9, max_iter=5)
    assert result.continued(2).iterations[-1] == 7
    saved = result.to_bytes()
    assert (
        json.loads(zipfile.ZipFile(io.BytesIO(saved)).read("run.json"))["settings"]["algorithm"]
        == "damped+restart"
    )

    back = nmfscope.open_run(io.BytesIO(saved))
    assert back.settings.parameters == result.settings.parameters and not LiveRun.opened(back).can_continue
    with pytest.raises(InputError, match="rule damped, which is not here"):
        back.continued(2)
    write_bundle(back, ".")
    with pytest.raises(SystemExit, match=r"needs rules\.py"):
        runpy.run_path("reproduce.py")
    Path("rules.py").write_text(FILE, "utf-8")
    np.testing.assert_array_equal(runpy.run_path("reproduce.py")["W"], result.W)

    load_rules("mine.py")
    np.testing.assert_array_equal(nmfscope.open_run(io.BytesIO(saved)).continued(2).W, result.continued(2).W)
    assert "damped" not in nmfscope.ALGORITHMS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (FILE, ""),
        ("def (", "SyntaxError"),
        ("x = 1", "has no rule"),
        (FILE.replace("damped", "mu"), "built-in"),
    ],
)
def test_the_command_takes_a_file_of_rules(content, words, tmp_path, capsys):
    (tmp_path / "mine.py").write_text(content, "utf-8")
    flags = ["--rules", str(tmp_path / "mine.py"), "--algorithm", "damped+momentum", "--param", "gently=true"]
    status = main(["run", "sample:bike-hires", "--rank", "2", "--out", str(tmp_path), *flags])
    assert status == (2 if words else 0) and words in capsys.readouterr().err
