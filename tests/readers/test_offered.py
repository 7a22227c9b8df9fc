"""The folder that a server offers is all that its visitors reach."""

import h5py
import numpy as np
import pytest

import nmfscope
import saved_as as save
from nmfscope import load
from nmfscope.cli import main
from nmfscope.export.bundle import bundle_files
from nmfscope.readers.offered import Offered, offered_files

CUBE = save.small_cube()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Beside another whose name begins the same."""
    for name in ("offered/flight", "offered/.hidden", "offered-not"):
        save.on_disk(tmp_path / name, *save.envi(CUBE), save.npy(CUBE))
    monkeypatch.setenv("NMFSCOPE_FOLDER", str(tmp_path / "offered"))
    return tmp_path / "offered"


@pytest.fixture
def symlinks(tmp_path):
    try:
        (tmp_path / "trial").symlink_to(tmp_path / "none")
    except OSError:
        pytest.skip("Windows allows symbolic links only in its developer mode")


def test_its_files_are_listed_and_read_by_their_names_within_it(folder, symlinks):
    (folder / "inside.npy").symlink_to(folder / "flight/array.npy")
    (folder / "outside.npy").symlink_to(folder.parent / "offered-not/array.npy")
    (folder / "elsewhere").symlink_to(folder.parent / "offered-not")
    files = offered_files((".hdr", ".img", ".npy"))
    assert [file.name for file in files] == ["flight/array.npy", "flight/scene.hdr", "inside.npy"]
    assert files[Offered("flight/scene.hdr")] > 4 * CUBE.size
    for file in files:
        np.testing.assert_allclose(load([file]).X, save.as_X(CUBE), rtol=1e-6)
    exported = bundle_files(nmfscope.factorize(load([file]), 2, algorithm="mu", max_iter=1), [file])
    for text in (exported["reproduce.py"]().decode(), exported["run.json"]().decode()):
        assert "inside.npy" in text and str(folder) not in text


def test_no_name_leads_out_of_it(folder, symlinks, monkeypatch):
    outside = folder.parent / "offered-not/array.npy"
    (folder / "link.npy").symlink_to(outside)
    (folder / "elsewhere").symlink_to(outside.parent)
    names = ["../offered-not/array.npy", str(outside), "link.npy", "elsewhere/array.npy", ".hidden/array.npy"]
    for name in (*names, "flight", "", "missing.npy", "a\0b"):
        assert "not among the files that this server offers" in str(save.refusal([Offered(name)]))
    monkeypatch.delenv("NMFSCOPE_FOLDER")
    assert "not among the files" in str(save.refusal([Offered("flight/array.npy")]))


def test_no_file_leads_out_of_it(folder, symlinks):
    outside = folder.parent / "offered-not"
    (folder / "flight/scene.img").unlink()
    (folder / "flight/scene.img").symlink_to(outside / "scene.img")
    assert "scene.img leads out" in str(save.refusal([Offered("flight/scene.hdr")]))

    save.on_disk(folder, save.envi(CUBE, f"data file = {outside / 'scene.img'}")[0])
    assert "is only the header" in str(save.refusal([Offered("scene.hdr")]))

    with h5py.File(folder / "pointer.h5", "w") as file:
        file.create_dataset("cube", CUBE.shape, "<f4", external=[(outside / "scene.img", 0, 4 * CUBE.size)])
    assert "points to another file" in str(save.refusal([Offered("pointer.h5")]))

    options = {"reference": str(outside / "array.npy")}
    assert "leads out" in str(save.refusal([Offered("flight/array.npy")], **options))


def test_a_white_reference_beyond_it_is_not_used(folder, symlinks):
    np.save(folder.parent / "white.npy", np.full_like(CUBE, 2 * CUBE.max()))
    (folder / "flight/white.npy").symlink_to(folder.parent / "white.npy")
    assert "Calibrated" in save.notes(load(folder / "flight/array.npy"))
    assert "Calibrated" not in save.notes(load([Offered("flight/array.npy")]))


def test_a_folder_that_is_not_there_is_a_message(tmp_path, capsys):
    assert main(["--folder", str(tmp_path / "none")]) == 2
    assert "There is no folder" in capsys.readouterr().err
