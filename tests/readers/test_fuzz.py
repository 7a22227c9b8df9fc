"""Any bytes give data or an InputError: valid files that are changed or cut, and noise under each name."""

import gzip
import io
import re
import tarfile
import zipfile
from contextlib import suppress
from functools import cache

import docx
import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import nmfscope
import saved_as as save
from nmfscope import InputError, load
from nmfscope.domains.describe import describe
from nmfscope.readers.files import Upload

CUBE = save.small_cube()[:3, :4, :5]
TONE = 0.3 * np.sin(np.arange(3000) / 3)
ROWS = [
    ["Date", "Al", "Si", "Fe"],
    *([f"2024-01-0{day}", day + 0.5, 9 - day, day % 3 + 1] for day in range(1, 7)),
]
PROSE = "Le café IL-2 opened at 9am.\n\nThe harbour's café closed; see http://a.example/b\n"
ODD = [
    *(
        each.encode()
        for each in ["", "0", "-1", "1e999", "nan", "-999", "9" * 20, "65536", "1e-320", "²", "x"]
    ),
    *(bytes([each]) for each in b'\x00\xff\n\t ",;={}<>'),
]

ODD_VALUES = [
    0,
    -1,
    2**62,
    np.nan,
    np.inf,
    "",
    "x",
    b"\xff",
    [],
    [1, 2],
    [0, 9, -3],
    ["a", "b"],
    np.ones((2, 2)),
    1j,
]


def table(rows, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def word_file():
    document = docx.Document()
    document.add_paragraph(PROSE)
    whole = zipfile.ZipFile(io.BytesIO(save.written("", document.save).content))
    names = ("_rels/.rels", "word/document.xml", "word/_rels/document.xml.rels")
    return save.zipped(*(Upload(name, whole.read(name)) for name in names), name="a.docx")


def tar(upload):
    def write(buffer):
        with tarfile.open(fileobj=buffer, mode="w") as archive:
            member = tarfile.TarInfo(upload.name)
            member.size = len(upload.content)
            archive.addfile(member, io.BytesIO(upload.content))

    return Upload("a.tar", save.written("", write).content[:2048])


def counts():
    return save.written("matrix.mtx", lambda buffer: scipy.io.mmwrite(buffer, sparse.coo_array(CUBE[0])))


def spots():
    return [[x, y, *CUBE[x, y]] for x in range(3) for y in range(4)]


def tree(name, objects):
    """By path: the values, or None for a group, and the attributes."""

    def fill(file):
        for path, (values, attributes) in objects.items():
            made = file.require_group(path) if values is None else file.create_dataset(path, data=values)
            made.attrs.update(attributes)

    return [save.hdf5(fill, name)]


def compressed(group, **attributes):
    matrix = sparse.csr_array(CUBE[0])
    parts = {f"{group}/{part}": (getattr(matrix, part), {}) for part in ("data", "indices", "indptr")}
    return {group: (None, attributes), **parts}


def envi_named(stem, cube, extra=""):
    return [Upload(each.name.replace("scene", stem), each.content) for each in save.envi(cube, extra)]


ANNDATA = {
    "/": (None, {"encoding-type": "anndata"}),
    **compressed("X", shape=[4, 5], **{"encoding-type": "csr_matrix"}),
    "obs": (None, {"_index": "_index"}),
    "obs/_index": (list("abcd"), {}),
    "var": (None, {"_index": "_index"}),
    "var/_index": (list("vwxyz"), {}),
}
TEN_X = {
    **compressed("matrix"),
    "matrix/shape": ([5, 4], {}),
    "matrix/barcodes": (list("abcd"), {}),
    "matrix/features/name": (list("vwxyz"), {}),
}
PACKING = {
    "_FillValue": -1,
    "_Unsigned": "true",
    "scale_factor": 0.1,
    "add_offset": 1.0,
    "valid_range": [0, 9999],
}
NEXUS = {
    "/": (None, {"default": "entry"}),
    "entry": (None, {"NX_class": "NXdata", "signal": "counts", "axes": ["y", "x", "energy"]}),
    "entry/counts": (CUBE.astype("i2"), PACKING),
    "entry/energy": (np.arange(1.0, 6), {"units": "keV"}),
}
HYPERSPY = {
    "/": (None, {"file_format": "HyperSpy"}),
    "Experiments/a/data": (CUBE, {}),
    **{
        f"Experiments/a/axis-{k}": (
            None,
            {"name": name, "navigate": k < 2, "offset": 1, "scale": 0.5, "size": 3 + k},
        )
        for k, name in enumerate(["y", "x", "Energy"])
    },
}
OME = (
    '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"><Image ID="Image:0"><Pixels ID="Pixels:0" '
    'DimensionOrder="XYCZT" Type="uint16" SizeX="3" SizeY="4" SizeC="2" SizeZ="2" SizeT="1"><TiffData/></Pixels>'
    "</Image></OME>"
)
LIBRARY = (
    "file type = ENVI Spectral Library\nspectra names = {a, b, c}\nwavelength = {400, 500, 600, 700, 800}"
)
CSV = save.text("site_con.csv", table(ROWS))
HEADER = "wavelength = {400, 500, 600, 700, 800}\nbbl = {1, 1, 0, 1, 1}\ndata ignore value = -1\nheader offset = 0\n"
PLACE = "map info = {UTM, 1, 1, 500000, 4000000, 30, 30, 16, North, WGS-84}\nwavelength units = nm"
IMAGEJ = "ImageJ=1.54\nimages=4\nchannels=2\nslices=2\nhyperstack=true\n"
SIDE = '<PAMDataset><PAMRasterBand band="1"><NoDataValue>7</NoDataValue></PAMRasterBand></PAMDataset>'
MAKERS = {
    "csv and uncertainties": lambda: [CSV, save.text("site_unc.csv", table(ROWS))],
    "utf-16": lambda: [save.text("a.txt", "# title\n" + table(ROWS, "\t").replace(".", ","), "utf-16")],
    "map": lambda: [save.text("a.txt", table([["", "", 200, 300, 400, 500, 600], *spots()], "\t"))],
    "long": lambda: [
        save.text(
            "a.csv",
            table([["x", "y", "wavenumber", "intensity"]])
            + table([*row[:2], 900 + 50 * band, row[2 + band]] for row in spots() for band in range(5)),
        )
    ],
    "spectra": lambda: [
        save.text(f"s{k}.txt", table(zip(range(200, 700, 100), CUBE[0, k], strict=True))) for k in (0, 1)
    ],
    "json": lambda: [
        save.text("a.jsonl", '{"text": "quay harbour gull", "n": 1}\n{"text": "harbour gull", "n": 2}')
    ],
    "xlsx": lambda: [save.workbook(conc=ROWS, unc=ROWS)],
    "mtx": lambda: [
        counts(),
        save.text("genes.tsv", "a\tA\nb\tB\nc\tC\nd\tD"),
        save.text("barcodes.tsv", "v\nw\nx\ny\nz"),
    ],
    "envi": lambda: save.envi(CUBE, HEADER + PLACE),
    "capture": lambda: [
        *envi_named("a", CUBE),
        *envi_named("WHITEREF_a", CUBE + 999),
        *envi_named("DARKREF_a", CUBE / 9),
    ],
    "library": lambda: [*save.envi(CUBE, HEADER), *envi_named("library", CUBE[:, 0, :, None], LIBRARY)],
    "anndata": lambda: tree("a.h5ad", ANNDATA),
    "10x": lambda: tree("a.h5", TEN_X),
    "nexus": lambda: tree("a.nxs", NEXUS),
    "hyperspy": lambda: tree("a.hspy", HYPERSPY),
    "ome": lambda: [save.pages("a.ome.tif", list(CUBE.T[:4].astype("u2")), description=OME)],
    "npy": lambda: [save.npy(CUBE)],
    "npz": lambda: [save.npz(cube=CUBE, wavelengths=np.arange(400, 900, 100), mask=np.ones((3, 4), bool))],
    "mat": lambda: [
        save.mat(X=CUBE[0], words=np.array(["ash", "elm", "oak", "yew"], object), S=sparse.eye(3).tocsc())
    ],
    "imagej": lambda: [save.pages("a.tif", list(CUBE.T[:4].astype("u2")), description=IMAGEJ)],
    "side file": lambda: [save.geotiff(CUBE), save.text("scene.tif.aux.xml", SIDE)],
    "text": lambda: [save.text("a.txt", PROSE, "cp1252"), save.text("b.md", "---\nt: a\n---\n" + PROSE)],
    "html": lambda: [save.text("a.html", f'<html><meta charset="cp1252"><p>{PROSE}&amp;</p>', "cp1252")],
    "docx": lambda: [word_file()],
    "wav": lambda: [save.sound("mix.wav", TONE), save.sound("bass.wav", TONE / 2)],
    "tagged": lambda: [
        Upload("a.flac", b"ID3\x03\0\0\0\0\0\x10" + bytes(16) + save.sound("a.flac", TONE).content)
    ],
    "joined": lambda: [Upload("a.mp3", 2 * save.sound("a.mp3", TONE).content)],
    "zip": lambda: [save.zipped(CSV)],
    "tar": lambda: [tar(CSV)],
    "gzip": lambda: [Upload("a.csv.gz", gzip.compress(CSV.content, mtime=0))],
    "saved run": lambda: [Upload("a.nmf", nmfscope.factorize(CUBE[0], 2, max_iter=2).to_bytes())],
}


@cache
def valid(name):
    return MAKERS[name]()


def changed_tree(content, random):
    """What is in HDF5 is ours to make sense of; its bytes are the library's."""
    with h5py.File(buffer := io.BytesIO(content), "r+") as file:
        file.visit((paths := ["/"]).append)
        path, key = random.choice([(path, key) for path in paths for key in (None, *file[path].attrs)][1:])
        place, name = (file, path) if key is None else (file[path].attrs, key)
        del place[name]
        if random.random() < 0.9:
            place[name] = random.choice(ODD_VALUES)
    return buffer.getvalue()


def changed(content, random):
    if content.startswith(b"\x89HDF"):
        return changed_tree(content, random)
    if content.startswith(b"PK") and random.random() < 0.8:  # or else the checksum would stop most
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [Upload(name, archive.read(name)) for name in archive.namelist()]
        return save.zipped(*one_changed(members, random)).content
    for _ in range(random.choice([1, 1, 2, 5])):
        place = random.randrange(min(len(content), random.choice([200, len(content)])) + 1)
        end = place + random.choice([1, 1, 2, 4, 30])
        token = random.choice([*re.finditer(rb"[\d.]+|[A-Za-z]+", content[:4000])] or [None])
        content = (
            random.choice(
                [
                    content[:place],
                    content[:place] + content[end:],
                    content[:end] + content[place:],
                    content[:place] + random.randbytes(end - place) + content[end:],
                    content[:place] + random.choice([b"\0", b"\xff"]) * (end - place) + content[end:],
                    content[:place] + random.choice(ODD) + content[place:],
                    *[token and content[: token.start()] + random.choice(ODD) + content[token.end() :]] * 3,
                    content[: random.choice([0, 4, 16])] + random.randbytes(random.randrange(300)),
                ]
            )
            or content
        )
    return content


def one_changed(files, random):
    chosen = random.choice(files)
    return [Upload(each.name, changed(each.content, random)) if each is chosen else each for each in files]


def read(files):
    if files[0].name.endswith(".nmf"):
        return nmfscope.open_run(io.BytesIO(files[0].content)).data
    return load(files)


@pytest.mark.parametrize("name", MAKERS)
def test_the_files_are_valid_to_begin_with(name):
    assert read(valid(name)).X.shape[0] > 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", MAKERS)
@settings(max_examples=10)
@given(st.randoms(use_true_random=True))
def test_any_bytes_give_data_or_a_refusal(name, random):
    with suppress(InputError):
        data = read(one_changed(valid(name), random))
        values = data.X.data if sparse.issparse(data.X) else data.X
        assert describe(data) and not (values < 0).any() and not np.isinf(values).any()
