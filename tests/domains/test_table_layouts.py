"""Maps, long tables, a file for each sample, and tables among their companions."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import saved_as as save
from nmfscope import load
from nmfscope.readers.files import Upload
from saved_as import as_X, notes, refusal

CUBE = save.small_cube()[:3, :5].astype(int)
SHIFTS = 200 + 50 * np.arange(CUBE.shape[2])
PIXELS = list(np.ndindex(3, 5))
SNAKE = [(row, 4 - column if row % 2 else column) for row, column in PIXELS]
X = as_X(CUBE)


def lines(rows, mark="\t"):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def at(row, column):
    """x and y."""
    return -5 + 2.5 * column, 1200 + 2.5 * row


def wide(pixels=PIXELS, place=at):
    return [[*place(*pixel), *CUBE[pixel]] for pixel in pixels]


def long(pixels=PIXELS):
    return [[*at(*pixel), *pair] for pixel in pixels for pair in zip(SHIFTS, CUBE[pixel], strict=True)]


def shaken(row, column):
    return np.round(at(row, column) + np.random.default_rng([row, column]).uniform(-0.05, 0.05, 2), 4)


Y_FIRST = wide(place=lambda *pixel: at(*pixel)[::-1])
IN_COLUMNS = np.column_stack([SHIFTS, X])
WITEC = "//Exported ASCII-File\n[Header]\nSizeX = 5\nXAxisUnit = rel. 1/cm\n\n[Data]\n"
MAPS = {
    "Horiba": "#Acq. time (s)=\t1\n#AxisUnit[1]=1/cm\n" + lines([["", "", *SHIFTS], *Y_FIRST]),
    "nothing above the positions": lines([SHIFTS, *Y_FIRST], " "),
    "zeros above the positions": lines([[0, 0, *SHIFTS], *Y_FIRST], ","),
    "named": lines([["X", "Y", *SHIFTS], *wide()], ","),
    "with a height": lines([["z", "x", "y", *SHIFTS], *([7, *row] for row in wide())], ","),
    "positions last": lines([[*SHIFTS, "down", "along"], *([*row[2:], *row[:2]] for row in Y_FIRST)], ","),
    "dashes for units": lines([["x", "y", "wavenumber", "intensity"], "----", *long()], ","),
    "snaking": lines([["Stage X (µm)", "Stage Y (µm)", *SHIFTS], *wide(SNAKE)], ";").replace(".", ","),
    "shaken": lines([["x", "y", *SHIFTS], *wide(place=shaken)]),
    "Renishaw": "#X\t\t#Y\t\t#Wave\t\t#Intensity\n" + lines(long()),
    "long": lines([["x", "y", "wavenumber", "intensity"], *long(SNAKE)], ","),
    "long, by band": lines([["x", "y", "Raman shift", "I"], *sorted(long(), key=lambda row: row[2])], ","),
    "long, reversed": lines([["counts", "Energy (eV)", "y", "x"], *(row[::-1] for row in long())], ","),
    "long, bare": lines([y, x, *rest] for x, y, *rest in long()),
    "WITec": WITEC
    + lines([["X-Axis", *(f"Scan_000 ({x}/{y})" for y, x in PIXELS)], ["rel. 1/cm", *["CCD cts"] * 15]])
    + lines(IN_COLUMNS),
    "positions above": lines([["x", *(x for _, x in PIXELS)], ["y", *(y for y, _ in PIXELS)], *IN_COLUMNS]),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("layout", MAPS)
def test_spectra_with_positions_are_a_cube(layout, encoding):
    data = load(save.text("map.txt", MAPS[layout].replace("\n", "\r\n"), encoding))
    assert (data.kind, data.valid.shape) == ("cube", (3, 5))
    assert_array_equal(data.X, X)
    assert_array_equal(data.spectral_axis.values, SHIFTS)


def test_a_maps_axis_keeps_its_unit_and_is_never_taken_for_nanometres():
    file = save.text("map.txt", MAPS["named"])
    assert load(file).wavelengths is None
    assert load(file, axis_name="Raman shift").spectral_axis.title == "Raman shift (cm⁻¹)"
    assert_array_equal(load(file, axis_name="nm").wavelengths, SHIFTS)
    assert load(save.text("map.txt", MAPS["WITec"])).spectral_axis.title == "Raman shift (cm⁻¹)"
    assert_allclose(load(save.text("map.txt", MAPS["long"])).wavelengths, 1e7 / SHIFTS)


def test_a_map_as_a_frame_a_workbook_or_a_matrix():
    rows = [["x", "y", *SHIFTS.tolist()], *np.array(wide()).tolist()]
    for source in (pd.DataFrame(rows[1:], columns=rows[0]), save.workbook(Map=rows)):
        assert load(source).valid.shape == (3, 5)
        assert_array_equal(load(source, "matrix").X, X)


def test_gaps_stay_gaps_and_uneven_steps_are_noted():
    kept = [pixel for pixel in PIXELS[:-1] if pixel[1] != 2]
    data = load(save.text("map.txt", lines([["x", "y", *SHIFTS], *wide(kept)])))
    assert np.argwhere(data.valid).tolist() == [list(pixel) for pixel in kept]
    lost = load(save.text("map.txt", MAPS["named"].replace("-5.0,1200.0", "NA,1200.0")))
    assert_array_equal(lost.X, X[:, 1:])
    assert "without a position" in notes(lost)
    uneven = wide(place=lambda row, column: ([0, 2, 5, 9, 14][column], row))
    data = load(save.text("map.txt", lines([["x", "y", *SHIFTS], *uneven])))
    assert data.valid.shape == (3, 5) and "unevenly" in notes(data)


@pytest.mark.parametrize(
    "place", [lambda *pixel: np.random.default_rng(pixel).random(2), lambda row, column: (row, column // 2)]
)
def test_scattered_or_repeated_positions_make_no_map(place):
    file = save.text("map.txt", lines([["x", "y", *SHIFTS], *wide(place=place)]))
    assert load(file).kind == "matrix"
    assert_array_equal(load(file).X, X)
    assert "don't lie on one grid" in str(refusal(file, "cube"))


def test_positions_can_be_marked():
    file = save.text("map.csv", lines([["down", "along", *(f"b{s}" for s in SHIFTS)], *Y_FIRST], ","))
    assert "looks like a position" in notes(load(file, negatives="clip"))
    assert "option roles" in str(refusal(file, "cube"))
    assert_array_equal(load(file, "cube", roles="1-2=position").X, X)


TIDY = [[f"s{column}", SHIFTS[row], X[row, column]] for column in range(4) for row in range(len(X))]


@pytest.mark.parametrize(
    "rows",
    [
        [["sample", "wavelength", "absorbance"], *TIDY],
        [["temperature", "wavelength", "value"], *([20 + int(s[1]), *rest] for s, *rest in TIDY)],
        [["wavelength", "absorbance"], *(row[1:] for row in TIDY)],
        [["gene", "sample", "count"], *([f"g{band}", name, value] for name, band, value in TIDY)],
        [["date", "species", "unit", "conc"], *([s, f"e{b}", f"u{b % 100}", v] for s, b, v in TIDY)],
    ],
)
def test_a_long_table_is_unfolded(rows):
    file = save.text("t.csv", lines(rows, ","))
    assert_array_equal(load(file).X, X[:, :4])
    assert len(load(file, layout="wide").X) == len(TIDY)


def test_an_absent_row_is_a_missing_value_or_a_count_of_zero():
    def first(*names):
        rows = [names, *([name, f"g{band}", value] for name, band, value in TIDY[:-1])]
        return load(save.text("t.csv", lines(rows, ","))).X[-1, -1]

    assert np.isnan(first("site", "species", "level")) and first("site", "species", "count") == 0
    twice = save.text("t.csv", lines([["a", "b", "c"], *TIDY, *TIDY], ","))
    assert "each pair" in str(refusal(twice, layout="long", roles="a=label, b=label"))


SETTINGS = "".join(f"Setting {name}\t{number}\n" for number, name in enumerate("abcdefgh"))
SPECTRA = {
    "bare.txt": lambda rows: lines(rows),
    "Bruker.dpt": lambda rows: lines(rows, ","),
    "Thermo.CSV": lambda rows: lines(([f"{cell:e}".replace(".", ",") for cell in row] for row in rows), ";"),
    "Renishaw.txt": lambda rows: "#Wave\t\t#Intensity\n" + lines(rows),
    "named.csv": lambda rows: "Raman shift,Intensity\n" + lines(rows, ","),
    "RRUFF.txt": lambda rows: "##NAMES=Quartz\n##LOCALITY=Here, there\n" + lines(rows, ", ") + "##END=\n",
    "Ocean.txt": lambda rows: (
        "Data from a.txt Node\n\nDate: Mon May 06 10:00:00 CEST 2024\nIntegration Time (sec): 1,0E-1\n"
        f"XAxis mode: Wavelengths\n>>>>>Begin Spectral Data<<<<<\n{lines(rows)}>>>>>End Spectral Data<<<<<\n"
    ),
    "settings.asc": lambda rows: SETTINGS + lines(rows) + "Operator\tnone given\n",
    "with errors.xye": lambda rows: lines(([*row, 0.5] for row in rows), " "),
}


@pytest.mark.parametrize("form", SPECTRA)
def test_a_spectrum_a_file(form):
    suffix = form.rsplit(".")[1]
    files = [save.text(f"spot{n}.{suffix}", SPECTRA[form](IN_COLUMNS[:, [0, n]])) for n in (10, 1, 2)]
    data = load(save.zipped(*files, save.text("README.txt", "Three spots on the first slide.")))
    assert (data.kind, data.column_labels) == ("matrix", ("spot1", "spot2", "spot10"))
    assert_array_equal(data.X, IN_COLUMNS[:, [1, 2, 10]])
    assert_array_equal(data.spectral_axis.values, SHIFTS)
    assert "README.txt" in notes(data)


def test_spectra_on_other_axes_are_interpolated_and_named_positions_make_a_map():
    def file(name, axis):
        return save.text(name, lines(zip(axis, 2 * axis, strict=True)))

    data = load([file("a.txt", SHIFTS), file("b.txt", SHIFTS[::-1]), file("c.txt", SHIFTS + 10)])
    assert_allclose(data.X, np.tile(2 * SHIFTS[1:, None], 3))
    assert "interpolated" in notes(data)
    assert "don't overlap" in str(refusal([file("a.txt", SHIFTS), file("b.txt", SHIFTS + 9000)]))
    placed = [
        save.text(f"m__X_{x}__Y_{y}.txt", lines(zip(SHIFTS, CUBE[y, x], strict=True))) for y, x in PIXELS
    ]
    assert_array_equal(load(placed, "cube").X, X)


def test_a_list_of_counts_a_file_is_matched_by_name():
    def file(column, order):
        rows = [[f"g{row}", X[row, column]] for row in range(len(X))][::order]
        return save.text(f"s{column}.counts", lines([*rows, ["__no_feature", 9000], ["__ambiguous", 70]]))

    data = load([file(0, 1), file(1, -1)])
    assert_array_equal(data.X, X[:, :2])
    assert "__no_feature" in notes(data)


def test_texts_with_numbers_are_still_documents():
    texts = [
        f"Chapter {n}\nThe harbour had {n} boats in 1850.\nIts fishermen sold herring." for n in range(4)
    ]
    assert load([save.text(f"{n}.txt", each) for n, each in enumerate(texts)]).kind == "documents"


@pytest.mark.parametrize("names", [("a_con.csv", "a_unc.csv"), ("Site-conc.txt", "Site-Uncertainty.txt")])
def test_the_data_is_not_its_larger_uncertainties(names):
    frame = pd.DataFrame(X, [f"5/{day}/2024" for day in range(1, 13)]).add_prefix("e")
    tables = frame, frame / 7
    data = load([save.text(n, each.to_csv(sep="\t")) for n, each in zip(names, tables, strict=True)])
    assert_array_equal(data.X, X)
    assert names[1] in notes(data)
    unc, con = ([list(each), *each.to_numpy().tolist()] for each in tables[::-1])
    assert_array_equal(load(save.workbook(Uncertainties=unc, Concentrations=con)).X, X)


def market(folder, matrix, genes="features.tsv", row="ENSG{0}\tGene{0}\tGene Expression"):
    files = [
        save.written("matrix.mtx", lambda buffer: scipy.io.mmwrite(buffer, sparse.coo_array(matrix))),
        save.text(genes, "".join(row.format(number) + "\r\n" for number in range(12))),
        save.text("barcodes.tsv", "".join(f"{'ACGT' * 30}{n}-1\n" for n in range(matrix.size // 12))),
    ]
    return [Upload(f"{folder}{file.name}.gz", gzip.compress(file.content)) for file in files]


@pytest.mark.parametrize(
    "files",
    [
        market("", X),
        market("GSM1_", X, "genes.tsv", "ENSG{0}\tGene{0}"),
        market("", X, "genes.txt", "Gene{0}"),
        market("raw_feature_bc_matrix/", np.tile(X, 9)) + market("filtered_feature_bc_matrix/", X),
    ],
)
def test_a_matrix_market_set_takes_its_names(files):
    data = load(files)
    assert (data.kind, data.row_labels[-1], data.column_labels[-1][-4:]) == ("matrix", "Gene11", "14-1")
    assert_array_equal(data.X.toarray(), X)


def test_a_strict_workbook():
    data = load(save.strict(save.workbook(Data=[["oak", "ash"], [1, 2], [4, 3]])))
    assert (data.X.tolist(), data.column_labels) == ([[1, 2], [4, 3]], ("oak", "ash"))


def test_formulas_saved_as_zero_were_never_computed():
    book = save.workbook(Data=[["a", "b"], *([row, f"=A{row}*2"] for row in (2, 3, 4))])

    def saved(result):
        return save.rewritten(book, lambda xml: re.sub(r"<v ?/>|<v></v>", f"<v>{result}</v>", xml))

    assert "B2" in str(refusal(saved(0)))
    assert load(saved(6)).X[:, 1].tolist() == [6, 6, 6]
    assert load(save.rewritten(saved(0), lambda xml: xml.replace('fullCalcOnLoad="1"', ""))).X[0, 1] == 0
