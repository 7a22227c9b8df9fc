"""A set-up survives its link, and a wrong value costs only itself."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nmfscope
from nmfscope.domains.registry import KINDS, recommended
from nmfscope.runs.link import linked_reading, linked_settings, reading_link, settings_link
from nmfscope.runs.plan import menu_for
from nmfscope.solvers.catalogue import METHODS
from nmfscope.solvers.settings import GENERAL
from reference import low_rank

DATA = nmfscope.load(low_rank() + 0.1)
PARAMETERS = sorted({*GENERAL, *(name for method in METHODS.values() for name in method.parameters)})


def test_every_method_on_offer_comes_back_from_its_link():
    for name in menu_for(DATA, "", recommended(DATA))[0]:
        made = menu_for(DATA, "", {"algorithm": name, "seed": 7, "max_iter": 37, "tol": 1e-5})[1]
        controls = {key: value for key, value in made.items() if key not in ("dtype", "fixed_w")}
        assert linked_settings(DATA, settings_link(controls)) == (made, [])


def test_a_wrong_value_gets_a_message_and_the_default():
    found, problems = linked_settings(
        DATA, {"beta": "1", "algorithm": "hals", "max_iter": "37", "seed": "-1"}
    )
    assert (found["algorithm"], found["beta"], found["max_iter"], found["seed"]) == ("hals", 2, 37, 0)
    assert len(problems) == 2 and "beta=1" in problems[0] and "seed=-1" in problems[1]


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.dictionaries(
        st.sampled_from(PARAMETERS),
        st.sampled_from([*METHODS, "", "0", "1.5", "-1", "nan", "1e999", "true", "9" * 30])
        | st.text(max_size=3),
        max_size=4,
    )
)
def test_any_link_gives_settings_that_the_page_can_show(link):
    found, problems = linked_settings(DATA, link)
    assert found or len(problems) == len(link)
    assert not found or menu_for(DATA, "", found)[1:] == (found, [])


def test_a_link_names_no_file_on_the_server(tmp_path):
    (path := tmp_path / "spectra.csv").write_text("1,2\n3,4\n", "utf-8")
    options, problems = linked_reading(KINDS["cube"], {"reference": str(path), "bin": "2", "shift": "yes"})
    assert options == {"bin": "2", "shift": True} and "can't carry a file" in problems[0]
    assert reading_link(KINDS["cube"], options | {"reference": path}) == {"bin": "2", "shift": "true"}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_no_name_has_two_meanings(kind):
    of_the_page = {
        "run",
        "sample",
        "data",
        "task",
        "view",
        "twin",
        "pace",
        "rank",
        "extrapolate",
        "spectra",
        "rest",
    }
    assert not set(kind.option_names) & {*PARAMETERS, *of_the_page} and not of_the_page & {*PARAMETERS}
