"""Runs beside each other, on blocks whose matches are known."""

from dataclasses import replace

import numpy as np
import pytest

import nmfscope
from nmfscope import InputError
from nmfscope.readers.files import Upload
from nmfscope.runs.contrast import contrasted
from nmfscope.runs.described import describe
from nmfscope.runs.plan import Plan
from nmfscope.studies import ranges
from nmfscope.studies.several_runs import run_each
from nmfscope.studies.side_by_side import Compared, SideBySide

# Three parts, of which the last two are much alike.
W = np.kron([[1, 0, 0], [0, 1, 0.6], [0, 0.6, 1]], np.ones((6, 1)))
H = np.kron(np.eye(3), np.random.default_rng(0).uniform(1, 2, 10))
DATA = nmfscope.load(W @ H)
SETTINGS = {"rank": 3, "algorithm": "e-a-hals", "max_iter": 80, "init": "nndsvda"}


def beside(*results):
    return SideBySide(
        [
            Compared(f"Run {n}", describe(each.data, {}, each.settings), each)
            for n, each in enumerate(results, 1)
        ]
    )


def over(name, values):
    return list(run_each(ranges.plans_over(DATA, SETTINGS, name, values)))


def test_parts_are_matched_whatever_their_order_and_scale():
    first, order = nmfscope.factorize(DATA, 3), [2, 0, 1]
    side = beside(first, replace(first, W=5 * first.W[:, order], H=first.H[order] / 5))
    assert [slot[1].component for slot in side.slots] == [1, 2, 0]
    assert [slot[1].similarity for slot in side.slots] == pytest.approx([1, 1, 1])
    assert np.allclose(side.arranged(1).W, 5 * first.W)
    assert side.settings().title == "The settings are the same" and side.curves().title == "Objective"


def test_across_ranks_the_part_that_splits_is_named_and_the_new_one_is_unmatched():
    two, three = over("rank", [2, 3])
    side = beside(two, three)
    assert side.settings().rows[0] == ["Components", "2", "3"]
    assert sum("unmatched" in row[1] for row in side.matches().rows) == 1
    [split] = side.splits()
    [(parent, heirs)] = split.rows
    assert parent == side.names[0][int(two.W[-1].argmax())] and heirs.count("%") == 2


def test_curves_of_different_losses_meet_on_the_relative_error():
    results = over("beta", [1, 2])
    assert "uses MUe" in results[0].notes[0]
    for line, result in zip(beside(*results).curves().lines, results, strict=True):
        error = np.linalg.norm(DATA.X - result.W @ result.H) / np.linalg.norm(DATA.X)
        assert len(line.y) > 5 and line.y[-1] == pytest.approx(100 * error, abs=1e-4)


def test_topics_are_matched_by_their_words_when_the_vocabulary_changes():
    topics = [["river", "bank", "water", "fish", "boat"], ["money", "loan", "credit", "market", "stock"]]
    generator = np.random.default_rng(0)
    texts = [Upload(f"{n}.txt", " ".join(generator.choice(topics[n % 2], 20)).encode()) for n in range(12)]
    side = beside(*(nmfscope.factorize(nmfscope.load(texts, stop_words=stops), 2) for stops in ("", "bank")))
    before, after = (
        [{word for word, length in card.rows if length > 0.1} for card in row[0].items]
        for row in side.views([0, 1])
    )
    assert [each - {"bank"} for each in before] == after != before


@pytest.mark.parametrize("text, values", [("3-5", [3, 4, 5]), ("2, 4;6", [2, 4, 6]), ("1 to 2, 2", [1, 2])])
def test_the_values_of_a_range(text, values):
    assert ranges.values_in(text, ranges.variables(DATA, "mu")["rank"]) == values


@pytest.mark.parametrize("text", ["", "3", "2, x", "0-3", "1-999999999", "2.5, 3"])
def test_a_wrong_range_is_refused(text):
    with pytest.raises(InputError):
        ranges.values_in(text, ranges.variables(DATA, "mu")["rank"])


@pytest.mark.parametrize(
    "algorithm, shown", [("mu", "mue"), ("a-hals", "e-a-hals"), ("mue", "mue"), ("spa", "mue")]
)
def test_every_method_has_a_plain_and_an_extrapolated_run_to_show(algorithm, shown):
    plan = contrasted(Plan.of(DATA, 3, {"algorithm": algorithm}))
    assert plan.settings.algorithm == shown and plan.settings.plain_twin()
    assert bool(plan.notes) == (algorithm == "spa")
