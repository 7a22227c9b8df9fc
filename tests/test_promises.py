"""The documented interface, and each algorithm's numbers. Add to this file; never change what it pins."""

import inspect
import json
import runpy
from pathlib import Path

import pytest

import nmfscope
from nmfscope.cli import main
from reference import low_rank

NUMBERS = json.loads(Path(__file__).with_name("released-numbers.json").read_text("utf-8"))
ARGUMENTS = {
    "factorize": "X rank algorithm beta init seed max_iter max_seconds tol dtype record_every fixed_w",
    "iterate": "X rank",
    "load": "source kind progress",
    "open_run": "path",
    "race": "X rank entrants seeds",
    "separate": "source task",
    "show": "data_or_result browser wait",
    "update_rule": "function beta",
    "NMF": "n_components algorithm beta init max_iter tol random_state parameters",
    "MiniBatchNMF": "n_components init batch_size beta_loss tol max_no_improvement max_iter",
    "non_negative_factorization": "X W H n_components init update_H solver beta_loss tol max_iter",
}
FLAGS = {
    "": "--port --address --no-browser --scheduler --rules",
    "inspect": "--kind --option",
    "run": "--rank --out --algorithm --param --beta --init --seed --max-iter --max-seconds --tol --dtype --starts",
    "separate": "--task --out",
    "ranks": "--up-to --beta --scheduler",
    "race": "--rank --algorithms --out --seeds --beta --max-iter --scheduler",
}


@pytest.mark.parametrize("case", NUMBERS)
def test_a_named_algorithm_gives_the_same_numbers(case):
    name, beta = case.split()
    result = nmfscope.factorize(low_rank(), 4, algorithm=name, beta=float(beta), max_iter=20, tol=0)
    assert [result.objective[-1], result.W.sum(), result.H.sum()] == pytest.approx(NUMBERS[case], rel=1e-7)


@pytest.mark.parametrize("case", NUMBERS)
def test_and_gives_them_before_the_kernels_are_compiled(case, monkeypatch):
    monkeypatch.setenv("NMFSCOPE_KERNELS", "numpy")
    test_a_named_algorithm_gives_the_same_numbers(case)


def test_every_algorithm_is_pinned():
    assert {case.split()[0] for case in NUMBERS} == set(nmfscope.ALGORITHMS)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_functions_keep_their_arguments_in_order(name):
    pinned = ARGUMENTS[name].split()
    assert list(inspect.signature(getattr(nmfscope, name)).parameters)[: len(pinned)] == pinned


def test_objects_keep_their_attributes():
    data = nmfscope.load("sample:bike-hires")
    frame = "seconds objective fit penalty diagnostics W H"
    for owner, names in [
        (data, "kind X notes name"),
        (
            nmfscope.factorize(data, 2, max_iter=1),
            f"{frame} iterations restarts stop_reason clusters names data notes save parts plot",
        ),
        (next(nmfscope.iterate(data, 2)), f"{frame} iteration"),
        (nmfscope.ALGORITHMS["mue"], "title losses parameters guarantee source"),
        (nmfscope.NMF(2).fit(data.X), "components_ n_components_ n_iter_ beta_ reconstruction_err_"),
    ]:
        assert [name for name in names.split() if not hasattr(owner, name)] == []
    assert isinstance(data, nmfscope.Data) and nmfscope.Result and nmfscope.Frame and nmfscope.__version__
    assert issubclass(nmfscope.InputError, ValueError)


@pytest.mark.parametrize("command", FLAGS)
def test_commands_keep_their_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    assert set(FLAGS[command].split()) <= set(capsys.readouterr().out.split())


def test_pages_keep_their_paths():
    site = runpy.run_path(str(Path(__file__).parents[1] / "pages" / "ui" / "site.py"))
    paths = {entry.path for entry in (*site["DATA_PAGES"].values(), *site["LESSONS"])}
    assert paths >= {
        "hyperspectral",
        "faces",
        "documents",
        "audio",
        "video",
        "matrix",
        "race",
        "extrapolation",
        "geometry",
    }


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_the_kernels_can_be_compiled_ahead_by_the_documented_module():
    assert callable(runpy.run_module("nmfscope.runs.warming")["warm_everything"])
