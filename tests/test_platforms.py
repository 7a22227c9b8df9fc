"""What differs on Windows, and where a package has no wheel, as far as any system can show it."""

import ast
import gzip
import io
import os
import runpy
import sys
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

import nmfscope
from nmfscope import InputError
from nmfscope.cli import main
from nmfscope.domains.writing import portable
from nmfscope.export.bundle import bundle_files
from nmfscope.readers import archives
from nmfscope.readers.files import File, Upload

ROOT = Path(__file__).parents[1]
X = np.arange(1.0, 13).reshape(3, 4)
TABLE = b"a,b,c\n1,2,3\n4,5,7\n"


@pytest.mark.parametrize(
    ("chosen", "written"), [("", "β-é-語.csv".encode()), ("cp1252", b"beta-\xe9-\\u8a9e.csv")]
)
def test_output_redirected_under_windows_1252_loses_nothing(chosen, written, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    path = tmp_path / "β-é-語.csv"
    for stream, status in (("stderr", 2), ("stdout", 0)):
        monkeypatch.setattr(sys, stream, file := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
        assert main(["inspect", str(path)]) == status
        assert written in file.buffer.getvalue()
        path.write_bytes(TABLE)


def test_no_text_file_is_left_to_the_systems_encoding():
    """Ruff finds these only where it can tell that the object is a path."""
    calls = [
        (path.name, node)
        for folder in ("engine", "pages")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and all(each.arg != "encoding" for each in node.keywords)
    ]
    place_of_encoding = {"read_text": 0, "write_text": 1, "TextIOWrapper": 1}
    assert not [
        f"{name}:{call.lineno}"
        for name, call in calls
        if isinstance(call.func, ast.Attribute)
        and len(call.args) <= place_of_encoding.get(call.func.attr, -1)
    ]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("aux.wav", "aux_.wav"),
        ("NUL/Com1.tar.gz", "NUL_/Com1_.tar.gz"),
        ("takes./12:30 <a>?.csv ", "takes_/12_30 _a__.csv_"),
        ("auxiliary/com10 β.csv", "auxiliary/com10 β.csv"),
    ],
)
def test_names_are_made_valid_on_windows(name, expected):
    assert portable(name) == expected


def test_an_export_repeats_its_run_under_the_valid_name(tmp_path, monkeypatch):
    upload = Upload("prn.csv", TABLE)
    result = nmfscope.factorize(nmfscope.load(upload), 1, max_iter=2)
    files = bundle_files(result, upload)
    (tmp_path / "input").mkdir()
    (tmp_path / "input/prn_.csv").write_bytes(files["input/prn_.csv"]())
    monkeypatch.chdir(tmp_path)
    exec(files["reproduce.py"](), names := {})
    np.testing.assert_array_equal(names["W"], result.W)


def test_no_file_stays_open_or_is_replaced_while_open(tmp_path, monkeypatch):
    def still_open():
        return [file.path for file in psutil.Process().open_files() if tmp_path.name in file.path]

    np.save(tmp_path / "x.npy", X)
    np.savez(tmp_path / "x.npz", X=X)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["X"] = X
    loaded = [nmfscope.load(path) for path in tmp_path.iterdir()]
    nmfscope.factorize(loaded[0], 1, max_iter=2).save(tmp_path / "run.nmf")
    seen, replace = [], os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (seen.append(still_open()), replace(*paths)))
    nmfscope.open_run(tmp_path / "run.nmf").save(tmp_path / "run.nmf")
    assert seen == [[]]


def test_without_isal_gzip_is_read_all_the_same(monkeypatch):
    monkeypatch.setitem(sys.modules, "isal.igzip", None)
    without = runpy.run_path(archives.__file__)
    assert without["open_gzip"] is gzip.open
    (file,) = without["unpack"](File.in_memory("t.csv.gz", gzip.compress(TABLE)), "gzip")
    assert (file.name, file.read()) == ("t.csv", TABLE)


def test_without_h5py_only_hdf5_is_refused(tmp_path, monkeypatch):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["X"] = X
    np.save(tmp_path / "x.npy", X)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"x\.h5 is HDF5.*pip install h5py"):
        nmfscope.load(tmp_path / "x.h5")
    assert nmfscope.load(tmp_path / "x.npy").X.sum() == X.sum()
