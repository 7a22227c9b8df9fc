"""DataFrames given beside the data are matched to it by label."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saved_as as save
from nmfscope import InputError, factorize, load

TYPES = ["C>A", "C>G", "C>T", "T>A", "Co", "CO"]
W = pd.DataFrame(
    {"first": [0.5, 0.2, 0.1, 0.1, 0.05, 0.05], "second": [0.05, 0.05, 0.1, 0.1, 0.3, 0.4]}, TYPES
)
H = pd.DataFrame([[100, 20, 60, 0], [20, 200, 60, 80]], W.columns, list("abcd"))
DATA = load(save.text("counts.csv", (W @ H).rename_axis("type").to_csv()))
SHUFFLED = W.iloc[[5, 2, 4, 0, 3, 1]]


def fitted(given, data=DATA):
    return factorize(data, 2, init=(given, None), fixed_w=True)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (W, ""),
        (SHUFFLED, "matched by label"),
        (SHUFFLED.T, "matched by label"),
        (SHUFFLED.rename_axis("type").reset_index(), "matched by label"),
        (SHUFFLED.rename(index={"C>A": " c>a"}), "matched by label"),
        (pd.concat([W.iloc[:1].rename(index={"C>A": "indel"}), SHUFFLED]), "that the data lacks: indel"),
        (W.set_axis(list("uvwxyz")), "matched by position"),
        (W.reset_index(drop=True), ""),
    ],
)
def test_a_fixed_w_is_matched_by_label(given, said):
    result = fitted(given)
    assert_allclose(result.H, H, atol=1e-3)
    assert said in save.notes(result) if said else not result.notes
    assert result.names == ["first", "second"]


def test_mismatches_are_named():
    with pytest.raises(InputError, match=r"no match in the given W: T>A, where the data lacks T>U\."):
        fitted(SHUFFLED.rename(index={"T>A": "T>U"}))
    with pytest.raises(InputError, match="6 rows and the given W 5, with no labels in common"):
        fitted(W.iloc[:5].set_axis(list("vwxyz")))


def test_numbers_match_however_they_are_written_or_rounded():
    data = load(save.text("spectra.csv", (W @ H).set_axis(range(400, 460, 10)).rename_axis("nm").to_csv()))
    exact = W.set_axis(np.arange(400.0, 460, 10))
    for given in (exact.iloc[::-1], exact.rename(index={410.0: 410.2})):
        assert_allclose(fitted(given, data).H, H, atol=1e-3)


def test_a_given_h_and_uncertainties_are_matched_too():
    result = factorize(DATA, 2, init=(SHUFFLED, H.iloc[::-1, ::-1]), max_iter=0)
    assert_allclose(result.W @ result.H, DATA.X, atol=1e-5)
    sigma = 1 + W @ H / 10
    for given in (sigma.iloc[::-1, ::-1], sigma.T, sigma.add_suffix("_unc").iloc[:, ::-1], sigma.to_numpy()):
        assert_allclose(factorize(DATA, 2, uncertainties=given, max_iter=1).data.uncertainties, sigma)
    with pytest.raises(InputError, match="row C>A, column a is -1"):
        factorize(DATA, 2, uncertainties=sigma.where(sigma != sigma.iloc[0, 0], -1))
