"""Axes, ids, dates, annotations and fill values are not data; columns that only resemble them are."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import saved_as as save
from nmfscope import factorize, load, open_run
from nmfscope.cli import main
from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import kind_of
from nmfscope.readers.roles import respelt
from saved_as import notes, refusal

RANDOM = np.random.default_rng(0)
N = 14
VALUES = RANDOM.integers(1, 200, (N, 3)).astype(float)
SAMPLES = ("s1", "s2", "s3")
STEPS, GENES = np.arange(N), [f"gene{number}" for number in range(N)]
SHIFTS = 300 + 50.5 * STEPS


def some(low, high):
    return RANDOM.choice(np.arange(low, high), N, replace=False)


def table(before, after=None):
    return pd.DataFrame({**before, **dict(zip(SAMPLES, VALUES.T, strict=True)), **(after or {})})


def csv(frame, **settings):
    return save.text("t.csv", frame.to_csv(index=False, **settings))


FORMS = {
    "csv": csv,
    "frame": lambda frame: pd.read_csv(io.StringIO(frame.to_csv(index=False))),
    "European": lambda frame: save.text(
        "t.csv", frame.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n"), "utf-8-sig"
    ),
    "Unicode text": lambda frame: save.text("t.txt", frame.to_csv(index=False, sep="\t"), "utf-16"),
    "xlsx": lambda frame: save.workbook(Data=[list(frame), *frame.astype(object).to_numpy().tolist()]),
}
SPANS = {"Chr": ["1", "X"] * 7, "Start": some(1000, 9000), "End": some(9000, 20000), "Strand": ["+", "-"] * 7}
PEAKS = {"mz": some(100, 900) + 0.25, "rt": some(30, 600)}
# Each with the name of its first row.
NOT_DATA = {
    "Raman shift": (table({"Raman shift": SHIFTS}), "300"),
    "falling wavenumbers": (table({"Wavenumber [1/cm]": SHIFTS[::-1]}), "956"),
    "axis last": (table({}, {"Wellenlänge (nm)": SHIFTS}), "300"),
    "pixel and axis": (table({"Pixel": STEPS + 20, "Wavelength": SHIFTS}), "300"),
    "energy": (table({"Energy (keV)": STEPS / 4 + 1}), "1"),
    "named among other words": (table({"Pos. [°2Th.]": STEPS / 2 + 10}), "10"),
    "2 theta": (table({"2Theta": STEPS / 2 + 10}), "10"),
    "featureCounts": (table({"Geneid": GENES, **SPANS, "Length": some(200, 3000)}), "gene0"),
    "exons": (table({"Geneid": STEPS * 7 + 500, **SPANS, "Start": ["5;90", *map(str, STEPS[1:])]}), "500"),
    "gene length last": (table({"gene_id": GENES}, {"gene_length": some(200, 3000)}), "gene0"),
    "MZmine": (table({"row ID": STEPS + 1, "row m/z": PEAKS["mz"], "row retention time": PEAKS["rt"]}), "1"),
    "XCMS": (table({"name": GENES, **PEAKS, "mzmin": PEAKS["mz"], "npeaks": some(1, 30)}), "gene0"),
    "peaks alone": (table(PEAKS), str(int(PEAKS["mz"][0]))),
    "day numbers": (table({"Sampled": 45292 + 3 * STEPS}), "45292"),
    "day numbers of any name": (table({"Probenahme": 45292 + STEPS**2 // 3}), "45292"),
    "start and end": (table({"Start date": 45292.5 + STEPS, "End date": 45293.5 + STEPS}), "45292"),
    "digits": (table({"d": 20240110 + STEPS}), "20240110"),
    "date parts": (table({"Year": [2024] * N, "Month": [5] * N, "Day": STEPS + 3}), "2024, 5, 3"),
    "id in the middle": (table({"name": GENES, "patient_id": some(100, 900)}), "gene0"),
    "sites": (table({"site": GENES, "Latitude": some(10, 60) + 0.5, "Longitude": some(-90, 0)}), "gene0"),
    "uncertainties": (table({"site": GENES}, {"s1 unc": VALUES[:, 0] / 8}), "gene0"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("case", NOT_DATA)
def test_what_is_not_data_is_left_out_with_a_note(case, form):
    frame, first = NOT_DATA[case]
    data = load(FORMS[form](frame))
    assert (data.kind, data.column_labels) == ("matrix", SAMPLES)
    assert_array_equal(data.X, VALUES)
    assert data.row_labels[0].startswith(first)
    assert all(name in notes(data) for name in frame.select_dtypes("number") if name not in SAMPLES)


ORDINARY = {
    "shells": table({"Length": some(10, 90), "Width": some(10, 90)}),
    "foods": table({"Energy": some(100, 900)}),
    "sorted foods": table({"Energy": np.sort(some(100, 900))}),
    "x, y and z": table({"x": some(1, 90), "y": some(1, 90), "z": some(1, 90)}),
    "salaries": table({"Salary": np.sort(some(35000, 50000))}),
    "large counts": pd.DataFrame({"a": 45000 + 3 * STEPS, "b": some(40000, 50000), "c": some(40000, 50000)}),
    "race times": table({"Age": some(18, 70), "Time": some(100, 300)}),
    "lasers": table({"Power": some(1, 90), "Wavelength": [532, 633] * 7}),
    "start and end": table({"Start": some(1, 90), "End": some(1, 90)}),
    "a design": table({"dose": STEPS // 2 * 5, "pH": STEPS % 2 + 6}),
    "bands": pd.DataFrame(np.sort(VALUES, axis=0), columns=["450 nm", "550 nm", "650 nm"]),
    "phases": pd.DataFrame(VALUES, columns=["start", "middle", "end"]).assign(gene=some(1, 90)),
    "reaction times": table({"mass": some(50, 90), "rt": some(200, 600)}),
    "counts of words": table(
        {word: (STEPS % 3 == 0) * some(1, 30) for word in ("gene", "length", "id", "lat", "long")}
    ),
    "a true 999": table({"reads": [999, *some(300, 900)[1:]]}),
}


@pytest.mark.parametrize("form", ["csv", "frame"])
@pytest.mark.parametrize("case", ORDINARY)
def test_columns_that_only_resemble_them_are_data(case, form):
    assert_array_equal(load(FORMS[form](ORDINARY[case])).X, ORDINARY[case])


@pytest.mark.parametrize("case", ["foods", "x, y and z", "salaries", "race times", "lasers"])
def test_but_never_without_a_note(case):
    assert "Read as data, though it looks like" in notes(load(csv(ORDINARY[case])))


def test_roles_are_set_by_name_number_or_range():
    file = csv(NOT_DATA["featureCounts"][0])
    assert load(file, roles="length=data").column_labels == ("Length", *SAMPLES)
    assert load(file, roles={"7-8": "ignored"}).column_labels == ("s3",)
    assert load(file, roles="Chr=label; Strand: label").row_labels[:2] == ("1, +", "X, -")
    assert load(file, labels="none", roles="Chr=ignored").X.shape == (N, 6)
    dosed = load(csv(table({"dose, mg": SHIFTS})), roles="dose, mg=axis", axis_name="Dose")
    assert (dosed.spectral_axis.title, dosed.column_labels) == ("Dose", SAMPLES)
    assert "no column 'Size'" in str(refusal(file, roles="Size=data"))
    assert "holds no numbers" in str(refusal(file, roles="Geneid=data"))
    assert "data, label, axis" in str(refusal(file, roles="Length=long"))


def test_a_range_of_header_rows():
    file = save.text("t.csv", "id,a,b\nlimit,0.5,0.1\nfirst,1,2\nsecond,4,3\n")
    data = load(file, header="1-2")
    assert (data.X.tolist(), data.reading.header_rows) == ([[1, 2], [4, 3]], (1, 2))


@pytest.mark.parametrize(
    "above",
    ["#1.2\n14,3\n", ",Class,A,A,B\n,Injection order,1,2,3\n"],
    ids=["GCT", "MS-DIAL"],
)
def test_rows_of_numbers_above_the_names(above):
    content = above + table({"Name": GENES, "Description": GENES}).to_csv(index=False)
    assert_array_equal(load(save.text("t.csv", content)).X, VALUES)


def test_a_measured_property_beside_spectra_is_no_band():
    spectra = pd.DataFrame(np.tile(VALUES, 4), columns=900 + 2 * np.arange(12))
    data = load(csv(spectra.assign(octane=some(80, 99))))
    assert_array_equal(data.X, spectra)
    assert "octane" in notes(data)


def test_a_click_is_spelt_as_the_option():
    titles = ["id", "a=b", "7", "x", "x", "p", "q", "r"]
    spelt = respelt("1=label, p=axis", titles, {2: "ignored", 3: "position", 5: "data"})
    assert spelt == "id=label, 7=ignored, column 4=position, p=data"
    assert respelt("3-8=ignored, id=label", titles, {}, True) == "column 1=label, columns 3-8=ignored"


def test_inspect_prints_the_roles(tmp_path, capsys):
    path = save.on_disk(tmp_path, csv(NOT_DATA["featureCounts"][0]))
    main(["inspect", str(path), "--option", "roles=s1=ignored"])
    expected = (
        "header rows: 1\nroles: label: Geneid; ignored: Chr, Start, End, Strand, Length, s1; data: s2, s3"
    )
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize("transpose", [False, True])
def test_the_axis_reaches_plots_exports_and_saved_runs(transpose, tmp_path):
    result = factorize(load(csv(NOT_DATA["Raman shift"][0]), transpose=transpose), 2, max_iter=2)
    result.save(tmp_path / "run.nmf")
    data = open_run(tmp_path / "run.nmf").data
    parts, kind = Parts.of(data, result.W, result.H, 1, ()), kind_of(data)
    assert kind.overview(parts, [0, 1])[transpose].x.title == "Raman shift (cm⁻¹)"
    exported = kind.files(parts)["H.csv" if transpose else "W.csv"]()
    assert load(exported).spectral_axis == data.spectral_axis


def test_an_axis_in_the_header_needs_more_than_numbers():
    def axis(names):
        return load(csv(pd.DataFrame(VALUES, columns=names).assign(name=GENES))).spectral_axis

    assert axis(["400 nm", "410 nm", "420 nm"]).span == "400 to 420 nm"
    assert axis(["wl_400", "wl_410", "wl_420"]).quantity == "wavelength"
    assert axis(["2001", "2002", "2003"]) is axis(["s10", "s20", "s30"]) is axis(["5", "10", "20"]) is None


def test_factorize_reads_a_frame_as_load_does():
    frame = NOT_DATA["Raman shift"][0]
    with pytest.warns(UserWarning, match="Raman shift"):
        result = factorize(frame, 2, max_iter=3)
    assert_array_equal(result.W, factorize(load(csv(frame)), 2, max_iter=3).W)
    assert load(frame.set_index("Raman shift")).spectral_axis == result.data.spectral_axis
    for plain in (VALUES, VALUES.astype(np.float32), VALUES.astype(int)):
        assert_array_equal(factorize(pd.DataFrame(plain), 2, max_iter=3).W, factorize(plain, 2, max_iter=3).W)


def test_bytes_and_open_files(tmp_path):
    file = csv(NOT_DATA["Raman shift"][0])
    path = save.on_disk(tmp_path, file)
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        for source in (file.content, io.BytesIO(file.content), binary, text, save.npy(VALUES).content):
            assert_array_equal(load(source).X, VALUES)
    assert "can't be read" in str(refusal(binary))


@pytest.mark.parametrize("form", ["csv", "frame", "European", "npy"])
@pytest.mark.parametrize("marks", [(-999, -999), (-9999, -888), (-99.9, -99.9), (-200, -200), (9999, 9999)])
def test_fill_values_are_missing(marks, form):
    filled, expected = VALUES.copy(), VALUES.copy()
    filled[[2, 5], [0, 1]], expected[[2, 5], [0, 1]] = marks, np.nan
    if form == "npy" and marks[0] > 0:
        expected = filled  # an array's writer had NaN to hand
    source = save.npy(filled) if form == "npy" else FORMS[form](pd.DataFrame(filled, columns=SAMPLES))
    assert_array_equal(load(source).X, expected)


def test_fill_values_can_be_chosen_and_decibels_are_none():
    frame = table({"pm": [-999, -0.5, *STEPS[2:]]})
    assert "Took -999 as the mark" in notes(load(csv(frame)))
    assert np.isnan(load(csv(frame), fill_values="-999, 5").X[[0, 5], 0]).all()
    assert load(csv(frame), fill_values="none", negatives="clip").X[0, 0] == 0
    totalled = csv(pd.concat([frame, frame.sum().to_frame().T]).assign(day=[*GENES, "Total"]))
    assert np.isnan(load(totalled).X).sum() == 1
    decibels = pd.DataFrame({"a": [-99, -80, -60], "b": [-95, -99, -20]})
    assert_allclose(load(csv(decibels), shift=True).X, decibels + 99)
