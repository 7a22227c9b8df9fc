"""What headings and file names say: quantities, units and companions."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nmfscope
import saved_as as save
from nmfscope.domains.describe import describe
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.domains.registry import kind_of
from nmfscope.readers.companions import role_of, set_apart, without_role
from nmfscope.readers.files import Upload
from nmfscope.readers.spectral import SpectralAxis, quantity_and_unit


def test_headings_name_their_quantity_and_unit():
    expected = {
        "Raman Shift [1/cm]": ("Raman shift", "cm⁻¹"),
        "Wavenumber": ("wavenumber", "cm⁻¹"),
        "cm^-1": ("wavenumber", "cm⁻¹"),
        "wavelength cm⁻¹": ("wavenumber", "cm⁻¹"),
        "wl_nm": ("wavelength", "nm"),
        "Micrometers": ("wavelength", "µm"),
        "keV": ("energy", "keV"),
        "Energy loss (meV)": ("energy loss", "meV"),
        "m/z": ("m/z", ""),
        "2Theta": ("2θ", "°"),
        "Lead (ppm)": ("", "ppm"),
        "revenue": ("", ""),
    }
    assert {text: quantity_and_unit(text) for text in expected} == expected


def test_companions_are_known_by_whole_words():
    expected = {
        "a/DARKREF_tray.hdr": "dark",
        "whiteReference.raw": "white",
        "darkness.hdr": "",
        "dark/a.hdr": "",
    }
    assert {name: role_of(name, "dark", "white") for name in expected} == expected
    assert without_role("DARKREF_tray2.hdr", "dark") == "tray 2"
    mixture, bass = Upload("mixture.wav", b""), Upload("bass.wav", b"")
    assert set_apart([mixture, bass], "mixture") == ([bass], {"mixture": [mixture]})
    assert set_apart([mixture], "mixture") == ([mixture], {"mixture": []})


@pytest.mark.parametrize("kind", ["cube", "matrix"])
def test_an_axis_keeps_its_unit_in_plots_exports_and_saved_runs(kind):
    values = np.linspace(900, 1800, save.BANDS)
    header = f"wavelength = {{{', '.join(map(str, values))}}}\nwavelength units = Wavenumber"
    data = nmfscope.load(save.envi(save.small_cube(), header))
    assert_allclose(data.wavelengths, 1e7 / values)
    if kind == "matrix":
        data = MatrixData(X=data.X, name="spectra", spectral_axis=SpectralAxis.of(values, "cm-1"))
    nmfscope.factorize(data, 2, algorithm="mu", max_iter=1).save(buffer := io.BytesIO())
    parts = nmfscope.open_run(buffer).parts()
    assert "wavenumber: 900 to 1800 cm-1" in describe(parts.data)
    (chart,) = (each for each in kind_of(data).overview(parts, [0, 1]) if hasattr(each, "lines"))
    assert chart.x.title == "Wavenumber (cm⁻¹)"
    assert_allclose(chart.lines[0].x, values)
    table = kind_of(data).files(parts)["spectra.csv" if kind == "cube" else "W.csv"]().decode("utf-8-sig")
    assert table.startswith("wavenumber (cm-1),") and "\n900" in table
