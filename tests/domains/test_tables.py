import gzip

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import saved_as as save
from nmfscope import load
from nmfscope.readers.files import Upload
from saved_as import notes, refusal

VALUES = np.array([[1.5, 2000.25, 3], [4, 0, 6.125], [1234.5, 8, 9], [2, 7, 1]])
ROWS, COLUMNS = ("Café", "Old Town", "NA", "Zoo"), ("early", "noon", "late")
FRAME = pd.DataFrame(VALUES, pd.Index(ROWS, name="Stop"), COLUMNS)
CSV = FRAME.to_csv()
HEADER, BODY = CSV.split("\n", 1)
EUROPEAN = FRAME.to_csv(sep=";", decimal=",")
SHEET = [["Stop", *COLUMNS], *([name, *row] for name, row in zip(ROWS, VALUES.tolist(), strict=True))]


def csv(content, encoding="utf-8", name="t.csv"):
    return save.text(name, content, encoding)


LABELLED = {
    "plain": csv(CSV),
    "marked, CRLF": csv(CSV.replace("\n", "\r\n"), "utf-8-sig"),
    "old Mac": csv(CSV.replace("\n", "\r")),
    "Unicode text": csv(FRAME.to_csv(sep="\t"), "utf-16", "t.txt"),
    "European": csv(EUROPEAN, "cp1252"),
    "grouped with points": csv(EUROPEAN.replace("2000", "2.000").replace("1234", "1.234")),
    "grouped with spaces": csv(EUROPEAN.replace("2000", "2\xa0000")),
    "grouped with commas": csv(CSV.replace("2000.25", '"$2,000.25"')),
    "quoted decimal commas": csv(FRAME.to_csv(decimal=",")),
    "separator line": csv("sep=;\n" + EUROPEAN),
    "title and empty rows": csv(f"Hires, by stop\n\n{HEADER}\n,,,\n{BODY},,,\n\n"),
    "export details": csv(f"Exported;2024-01-05\nRows;4\n\n{EUROPEAN}\nSource: the town"),
    "comments": csv("# made on Monday, 5 May, by a script\n" + CSV),
    "groups and units": csv(f",Day,Day,Night\n{HEADER}\n,kg,kg,kg\n{BODY}"),
    "dashes for units": csv(f"{HEADER}\n,-,-,-\n{BODY}"),
    "totals": csv(FRAME.assign(Total=FRAME.sum(axis=1)).to_csv() + "Total,1242,2015.25,19.125,3276.375\n"),
    "spaces and a last comma": csv(CSV.replace(",", ", ").replace("\n", ",\n")),
    "offset": csv("\n" + "".join(f",{line}\n" for line in CSV.splitlines())),
    "R": csv('"early" "noon" "late"\n' + FRAME.to_csv(sep=" ", header=False), name="t.txt"),
    "pandas index": csv(FRAME.reset_index().to_csv()),
    "a column of remarks": csv(FRAME.assign(remark=["ok", "", "ok", "see above"]).to_csv()),
    "gzipped": Upload("t.csv.gz", gzip.compress(CSV.encode())),
    "text named xlsx": csv(CSV, name="t.xlsx"),
    "xlsx": save.workbook(Data=SHEET),
    "xlsx named csv": Upload("t.csv", save.workbook(Data=SHEET).content),
    "xlsx with notes": save.workbook(Notes=[["About"], ["Counted in May"]], Data=[["Hires"], [], *SHEET]),
    "xlsx with typed text": save.workbook(Data=[SHEET[0], ["Café", "1,5", "2.000,25", 3], *SHEET[2:]]),
    "DataFrame": FRAME,
    "DataFrame with a column of names": FRAME.reset_index(),
    "mat": save.mat(X=VALUES, stops=np.array(ROWS, object), times=np.array(COLUMNS, object)),
}


@pytest.mark.parametrize("form", LABELLED)
def test_a_labelled_table_however_it_is_saved(form):
    data = load(LABELLED[form])
    assert (data.kind, data.row_labels, data.column_labels) == ("matrix", ROWS, COLUMNS)
    assert_array_equal(data.X, VALUES)


def matlab_sparse(file):
    matrix, group = sparse.csc_array(VALUES), file.create_group("S")
    group.attrs["MATLAB_sparse"] = np.uint64(len(VALUES))
    group.update(data=matrix.data, ir=matrix.indices.astype("u8"), jc=matrix.indptr.astype("u8"))


BARE = {
    "csv": csv(FRAME.to_csv(header=False, index=False)),
    "savetxt": save.written("t.txt", lambda buffer: np.savetxt(buffer, VALUES)),
    "MATLAB ascii": save.written("t.mat", lambda buffer: np.savetxt(buffer, VALUES, "%16.7e", "")),
    "spaces and decimal commas": csv(
        FRAME.to_csv(sep=" ", decimal=",", header=False, index=False), name="t.dat"
    ),
    "semicolons and decimal commas": csv(FRAME.to_csv(sep=";", decimal=",", header=False, index=False)),
    "pandas numbering": csv(pd.DataFrame(VALUES).to_csv()),
    "npy": save.npy(VALUES),
    "npz": save.npz(small=np.eye(2), X=VALUES),
    "mat": save.mat(X=VALUES),
    "mat 7.3": save.mat73(X=VALUES),
    "mtx": save.written("t.mtx", lambda buffer: scipy.io.mmwrite(buffer, VALUES)),
    "lists": VALUES.tolist(),
    "sparse npz": save.written("t.npz", lambda buffer: sparse.save_npz(buffer, sparse.coo_array(VALUES))),
    "sparse mtx": save.written("t.mtx", lambda buffer: scipy.io.mmwrite(buffer, sparse.coo_array(VALUES))),
    "sparse mat": save.mat(X=sparse.csc_array(VALUES)),
    "sparse mat 7.3": save.mat73(matlab_sparse),
    "sparse": sparse.lil_matrix(VALUES),
}


@pytest.mark.parametrize("form", BARE)
def test_bare_numbers_in_every_format(form):
    data = load(BARE[form])
    assert sparse.issparse(data.X) == form.startswith("sparse")
    assert_array_equal(sparse.csr_array(data.X).toarray(), VALUES)


def test_transposing_takes_the_labels_along():
    data = load(csv(CSV), transpose="true")
    assert (data.row_labels, data.column_labels) == (COLUMNS, ROWS)
    assert_array_equal(data.X, VALUES.T)


def test_years_and_wavelengths_are_names_not_data():
    years = csv("Country,2001,2002,2003\nChad,5,3,4\nPeru,1,9,2\n")
    assert load(years).column_labels == ("2001", "2002", "2003")
    assert load(years, header="none").X.shape == (3, 3)
    spectra = csv("Wavelength (nm),a,b\n400,1,2\n410,3,4\n420,5,6\n")
    assert load(spectra).row_labels == ("400", "410", "420")
    assert load(spectra, labels="none").X.shape == (3, 3)
    assert_array_equal(load(csv("1,2,3\n4,5,6\n7,8,9\n")).X, np.arange(1, 10).reshape(3, 3))
    assert load(csv("1,2,3\n4,5,6\n7,8,9\n"), header=1, labels=1).X.tolist() == [[5, 6], [8, 9]]


def test_numbered_names_are_data_and_class_codes_are_not():
    file = csv("Band 1,Band 2,Band 3,class\n5,3,4,0\n1,9,2,1\n")
    assert (load(file).X.tolist(), load(file).row_labels) == ([[5, 3, 4], [1, 9, 2]], ("0", "1"))
    assert load(file, labels="none").X.shape == (2, 4)


def test_an_ambiguous_comma_is_asked_about():
    file = csv("a;b\n1,234;5\n7;2,500\n")
    assert refusal(file).choice.option == "decimal"
    assert load(file, decimal=",").X.tolist() == [[1.234, 5], [7, 2.5]]
    assert load(file, decimal="point").X.tolist() == [[1234, 5], [7, 2500]]


def test_mixed_decimal_signs_are_refused():
    assert "'2.5'" in str(refusal(csv("a;b\n1,5;2,25\n3,5;2.5\n1;4\n")))


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "NaN", "#DIV/0!", "-", "inf"])
def test_missing_entries(mark):
    data = load(csv(CSV.replace("1.5", mark)))
    assert np.argwhere(np.isnan(data.X)).tolist() == [[0, 0]]
    assert "1 entry" in notes(data)


def test_text_among_numbers_is_named_and_can_count_as_missing():
    file = csv(CSV.replace("6.125", "<0.1"))
    assert "'<0.1' in row 3, late" in str(refusal(file))
    assert np.isnan(load(file, text_cells="missing").X[1, 2])


def test_per_cents_and_other_digits():
    assert_allclose(load(csv("a,b\n50%,１２\n1e-2,1D2\n")).X, [[0.5, 12], [0.01, 100]])


def test_rows_of_the_wrong_length():
    assert "Row 2" in str(refusal(csv(CSV.replace("1.5", "1,5"))))
    assert "Row 2" in str(refusal(csv("a,b\n1,5,2,5\n3,5,4,5\n")))
    assert "too few fields" in notes(load(csv(CSV[:-5])))


def test_sheets_and_formulas():
    book = save.workbook(Small=[["a", "b"], [1, 2], [4, 3]], Large=SHEET)
    assert load(book, "matrix").choices[0].answers == {"Large": "Large", "Small": "Small"}
    assert load(book, sheet="Small").X.tolist() == [[1, 2], [4, 3]]
    assert "B2" in str(refusal(save.workbook(Data=[["a", "b"], [1, "=A2*2"], [3, 4]])))


def test_negative_values_are_clipped_or_shifted():
    assert load(csv(CSV.replace("1.5", "−0.01"))).X[0, 0] == 0
    centred = VALUES - VALUES.mean()
    assert refusal(centred).choice.option == "shift"
    assert_allclose(load(centred, shift=True).X, VALUES, atol=1e-9)
    assert "zero" in str(refusal(np.zeros((3, 4))))
    assert "complex" in str(refusal(save.mat(X=VALUES * 1j)))


def test_a_header_alone_is_refused():
    assert "no rows" in str(refusal(csv(HEADER)))
