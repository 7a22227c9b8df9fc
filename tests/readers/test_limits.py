"""Limits, and files that are damaged, mislabelled or point elsewhere."""

import gzip
import io
import pickle
import struct
import tarfile
import tracemalloc
import zlib

import h5py
import numpy as np
import pytest
from scipy import sparse

import saved_as as save
from nmfscope import InputError, load
from nmfscope.domains.registry import KINDS
from nmfscope.readers.files import Upload
from saved_as import refusal

CUBE = save.small_cube()
GREY = CUBE[..., 0].astype(np.uint8)
TABLE = save.text("t.csv", "a,b\n1,2\n3,4\n")


def tarred(*uploads, links=()):
    def write(buffer):
        with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
            for upload in uploads:
                member = tarfile.TarInfo(upload.name)
                member.size = len(upload.content)
                archive.addfile(member, io.BytesIO(upload.content))
            for target in links:
                member = tarfile.TarInfo("link.txt")
                member.type, member.linkname = tarfile.SYMTYPE, str(target)
                archive.addfile(member)

    return save.written("files.tar.gz", write)


def huge_npy(buffer):
    np.lib.format.write_array_header_1_0(
        buffer, {"descr": "<f4", "fortran_order": False, "shape": (10**4, 10**4, 250)}
    )


def huge_tiff():
    import rasterio

    with rasterio.MemoryFile() as memory:
        settings = {"tiled": True, "sparse_ok": True, "transform": rasterio.Affine(*save.GRID)}
        memory.open("GTiff", 10**4, 10**4, 250, dtype="float32", **settings).close()
        return Upload("huge.tif", memory.read())


HUGE_HEADER = save.text("a.hdr", "ENVI\nsamples=10000\nlines=10000\nbands=250\ndata type=4\n")
HUGE = {
    "envi": lambda: [HUGE_HEADER, Upload("a.img", bytes(99))],
    "tiff": huge_tiff,
    "npy": lambda: save.written("a.npy", huge_npy),
    "npz": lambda: save.zipped(save.written("a.npy", huge_npy), name="a.npz"),
    "hdf5": lambda: save.hdf5(
        lambda file: file.create_dataset("cube", (10**4, 10**4, 250), "f4", chunks=True)
    ),
    "mtx": lambda: save.text("a.mtx", "%%MatrixMarket matrix array real general\n250000 100000\n1\n"),
}


@pytest.mark.parametrize("form", HUGE)
def test_a_header_that_declares_100_gigabytes_is_refused_before_memory_is_spent(form):
    source = HUGE[form]()
    tracemalloc.start()
    try:
        message = str(refusal(source))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "25,000,000,000 values" in message
    assert peak < 50e6


@pytest.mark.parametrize("write", [save.envi, save.geotiff, save.npy, lambda cube: save.mat73(cube=cube)])
def test_crop_and_bin_are_a_way_past_the_limit(monkeypatch, write):
    source = write(CUBE)
    monkeypatch.setenv("NMFSCOPE_MAX_VALUES", "400")
    assert "crop, bin" in str(refusal(source))
    assert load(source, bin=2).X.shape == (12, 12)
    assert load(source, crop="0:2, 0:9").X.shape == (12, 18)


def test_the_limit_on_values_holds_for_every_kind(monkeypatch):
    recording = save.sound("a.wav", np.sin(np.arange(80_000)))
    monkeypatch.setenv("NMFSCOPE_MAX_VALUES", "20000")
    assert "segment" in str(refusal(recording))
    assert load(recording, segment="0-1").X.shape == (257, 63)
    assert "smaller size" in str(refusal([save.image("a.png", GREY)] * 2, size=200))
    assert "NMFSCOPE_MAX_VALUES" in str(refusal(save.text("t.csv", "1,2,3\n" * 7000)))
    assert "NMFSCOPE_MAX_VALUES" in str(refusal(np.ones((200, 200))))
    assert load(sparse.eye_array(1000)).X.nnz == 1000


@pytest.mark.parametrize(
    ("setting", "source"),
    [
        ("MAX_UPLOAD_BYTES", Upload("t.csv", bytes(101))),
        ("MAX_UNPACKED_BYTES", save.zipped(Upload("a.txt", bytes(60)), Upload("b.txt", bytes(60)))),
        ("MAX_UNPACKED_BYTES", tarred(Upload("a.txt", bytes(60)), Upload("b.txt", bytes(60)))),
        ("MAX_UNPACKED_BYTES", Upload("t.csv.gz", gzip.compress(bytes(101)))),
        ("MAX_UNPACKED_BYTES", save.workbook(Data=[[1, 2], [3, 4]])),
        ("MAX_UNPACKED_BYTES", save.npz(X=CUBE)),
        ("MAX_ARCHIVE_MEMBERS", save.zipped(*(Upload(f"{n}.txt", b"a") for n in range(101)))),
        ("MAX_ARCHIVE_MEMBERS", tarred(*(Upload(f"{n}.txt", b"a") for n in range(101)))),
    ],
)
def test_each_limit_is_a_setting(monkeypatch, setting, source):
    monkeypatch.setenv(f"NMFSCOPE_{setting}", "100")
    assert f"NMFSCOPE_{setting}" in str(refusal(source))


def test_no_archive_inside_another():
    assert "another archive" in str(refusal(save.zipped(Upload("t.csv", save.zipped(TABLE).content))))


@pytest.mark.parametrize("pack", ["zip", "tar"])
def test_members_never_leave_their_folder(tmp_path, monkeypatch, pack):
    secret = save.on_disk(tmp_path, save.text("secret.txt", "password"))
    monkeypatch.chdir(tmp_path)
    members = [save.text("../up.txt", "cats"), save.text(f"{tmp_path}/absolute.txt", "dogs")]
    data = load(save.zipped(*members) if pack == "zip" else tarred(*members, links=[secret]))
    assert data.vocabulary == ("cats", "dogs")
    assert not any(title.startswith(("/", "..")) for title in data.titles)
    assert list(tmp_path.iterdir()) == [secret]
    assert not (tmp_path.parent / "up.txt").exists()


def test_nothing_is_unpickled(tmp_path):
    class Trace:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    objects = np.array([[Trace()] * 2] * 2)
    for file in (save.npy(objects), save.npz(X=objects), Upload("a.npy", pickle.dumps(objects))):
        assert "pickle" in str(refusal(file))
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_never_opens_another_file(tmp_path, way):
    other = str(save.on_disk(tmp_path, save.hdf5(lambda file: file.create_dataset("cube", data=CUBE))))

    def fill(file):
        if way == "link":
            file["cube"] = h5py.ExternalLink(other, "cube")
        elif way == "storage":
            file.create_dataset("cube", (4, 5, 6), "u1", external=[(other, 0, 120)])
        else:
            layout = h5py.VirtualLayout(CUBE.shape, "f4")
            layout[:] = h5py.VirtualSource(other, "cube", CUBE.shape)
            file.create_virtual_dataset("cube", layout)

    with h5py.File(tmp_path / "pointing.h5", "w") as file:
        fill(file)
    assert "points to another file" in str(refusal(Upload("a.h5", (tmp_path / "pointing.h5").read_bytes())))


def test_an_upload_cannot_name_a_file_on_the_server(tmp_path):
    raster = save.on_disk(tmp_path, save.geotiff(CUBE))
    band = f"<VRTRasterBand><SimpleSource><SourceFilename>{raster}</SourceFilename></SimpleSource></VRTRasterBand>"
    virtual = f'<VRTDataset rasterXSize="9" rasterYSize="6">{band * 2}</VRTDataset>'
    assert "can't be read as TIFF" in str(refusal(save.text("a.tif", virtual), "cube"))

    recording = save.on_disk(tmp_path, save.sound("a.wav", np.sin(np.arange(8000))))
    for playlist in (
        f"ffconcat version 1.0\nfile {recording}\n",
        f"#EXTM3U\n#EXTINF:1,\n{recording}\n#EXT-X-ENDLIST\n",
    ):
        assert "can't be read as audio" in str(refusal(save.text("a.m4a", playlist)))

    header = save.on_disk(tmp_path, *save.envi(CUBE))
    assert "is missing" in str(refusal(Upload(str(header), header.read_bytes())))


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (Upload("a.csv", b""), "is empty"),
        (Upload("a.jpg", b"\0\0\0\x18ftypheic" + bytes(40)), "Export it as JPEG"),
        (Upload("a.xls", b"\xd0\xcf\x11\xe0" + bytes(40)), "Save it as XLSX"),
        (save.text("a.mat", "<!DOCTYPE html><html>404"), "web page"),
        (save.text("a.npy", "version https://git-lfs.github.com/spec/v1\n"), "LFS pointer"),
        (save.text("a.mtx", "%%MatrixMarket matrix array real general\n1 2\n1,5\n2\n"), "'1,5'"),
    ],
)
def test_lookalikes_get_advice(file, expected):
    assert expected in str(refusal(file))


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("tag", [0, 14, 200])
def test_a_mat_file_with_a_damaged_tag_does_not_end_the_process(tag, compressed):
    content = bytearray(save.mat(X=np.ones((3, 3))).content)
    assert content[176] == 9  # the type of the values: double
    content[176] = tag
    if compressed:
        packed = zlib.compress(content[128:])
        content[128:] = struct.pack("<II", 15, len(packed)) + packed
    assert "damaged" in str(refusal(Upload("a.mat", bytes(content))))


WHOLE = {
    "npy": lambda: save.npy(CUBE),
    "npz": lambda: save.npz(cube=CUBE),
    "mat": lambda: save.mat(cube=CUBE),
    "mat 7.3": lambda: save.mat73(cube=CUBE),
    "tiff": lambda: save.geotiff(CUBE),
    "png": lambda: save.image("a.png", GREY),
    "jpeg": lambda: save.image("a.jpg", GREY),
    "xlsx": lambda: save.workbook(Data=[[1, 2], [3, 4]]),
    "zip": lambda: save.zipped(TABLE),
    "gzip": lambda: Upload("t.csv.gz", gzip.compress(TABLE.content)),
    "pdf": lambda: save.pdf("a.pdf", "Green tea"),
    "mtx": lambda: save.text("a.mtx", "%%MatrixMarket matrix array real general\n8 5\n" + "1.25\n" * 40),
}


@pytest.mark.parametrize("form", WHOLE)
def test_a_truncated_file_is_refused_as_every_kind(form):
    file = WHOLE[form]()
    assert load(file).X.size
    for length in (10, len(file.content) // 2):
        for kind in (None, *KINDS):
            with pytest.raises(InputError):
                load(Upload(file.name, file.content[:length]), kind)
