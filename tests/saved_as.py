"""Writes test data in each format, as uploads."""

import io
import re
import zipfile

import h5py
import numpy as np
import pytest
import rasterio
import scipy.io
import soundfile
from openpyxl import Workbook
from PIL import Image

from nmfscope import InputError, load
from nmfscope.readers.files import Upload

ROWS, COLUMNS, BANDS = 6, 9, 12
GRID = (30.0, 0.0, 500_000.0, 0.0, -30.0, 4_000_000.0)


def small_cube():
    """Rows x columns x bands, whole numbers, mixed from three spectra."""
    random = np.random.default_rng(0)
    return (random.integers(1, 30, (ROWS, COLUMNS, 3)) @ random.integers(1, 30, (3, BANDS))).astype(
        np.float32
    )


def as_X(cube):
    return cube.reshape(-1, cube.shape[2]).T


def notes(data):
    return " ".join(data.notes)


def refusal(source, kind=None, **options):
    with pytest.raises(InputError) as caught:
        load(source, kind, **options)
    return caught.value


def written(name, write):
    buffer = io.BytesIO()
    write(buffer)
    return Upload(name, buffer.getvalue())


def text(name, content, encoding="utf-8"):
    return Upload(name, content.encode(encoding))


def npy(array, name="array.npy"):
    return written(name, lambda buffer: np.save(buffer, array))


def npz(**arrays):
    return written("arrays.npz", lambda buffer: np.savez(buffer, **arrays))


def mat(**arrays):
    return written("arrays.mat", lambda buffer: scipy.io.savemat(buffer, arrays))


def hdf5(fill, name="arrays.h5", **settings):
    def write(buffer):
        with h5py.File(buffer, "w", **settings) as file:
            fill(file)

    return written(name, write)


def mat73(fill=None, **arrays):
    """As MATLAB writes it: HDF5 behind a text header, with the axes reversed."""

    def write(file):
        for name, array in arrays.items():
            file[name] = np.atleast_2d(array).T
        if fill:
            fill(file)

    content = hdf5(write, userblock_size=512).content
    return Upload("arrays.mat", b"MATLAB 7.3 MAT-file".ljust(512) + content[512:])


def zipped(*uploads, name="files.zip"):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for upload in uploads:
                archive.writestr(upload.name, upload.content)

    return written(name, write)


def envi(cube, extra="", interleave="bsq", dtype="<f4", binary="scene.img"):
    axes = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}[interleave]
    code = {"f4": 4, "f8": 5, "i2": 2, "u2": 12}[dtype[1:]]
    header = (
        f"ENVI\nsamples = {cube.shape[1]}\nlines = {cube.shape[0]}\nbands = {cube.shape[2]}\ndata type = {code}\n"
        f"interleave = {interleave}\nbyte order = {int(dtype[0] == '>')}\n{extra}\n"
    )
    return [text("scene.hdr", header), Upload(binary, cube.transpose(axes).astype(dtype).tobytes())]


def geotiff(cube, name="scene.tif", adjust=None, **settings):
    rows, columns, bands = cube.shape
    place = {"crs": "EPSG:32616", "transform": rasterio.Affine(*GRID)}
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", columns, rows, bands, dtype=cube.dtype, **place, **settings) as file:
            file.write(np.moveaxis(cube, 2, 0))
            if adjust:
                adjust(file)
        return Upload(name, memory.read())


def image(name, pixels, **settings):
    picture = pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)
    kind = Image.registered_extensions()["." + name.rsplit(".", 1)[1].lower()]
    return written(name, lambda buffer: picture.save(buffer, kind, **settings))


def pages(name, images, **settings):
    return image(
        name, images[0], save_all=True, append_images=list(map(Image.fromarray, images[1:])), **settings
    )


def sound(name, waveform, rate=8000, **settings):
    kind = name.rsplit(".", 1)[1].upper()
    return written(name, lambda buffer: soundfile.write(buffer, waveform, rate, format=kind, **settings))


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return written("book.xlsx", book.save)


def rewritten(office_file, change):
    def write(buffer):
        with zipfile.ZipFile(io.BytesIO(office_file.content)) as old, zipfile.ZipFile(buffer, "w") as new:
            for name in old.namelist():
                new.writestr(name, change(old.read(name).decode()))

    return written(office_file.name, write)


def strict(book):
    usual = r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/(main|relationships)"
    return rewritten(book, lambda xml: re.sub(usual, r"http://purl.oclc.org/ooxml/\1/\2", xml))


def pdf(name, words):
    content = f"BT /F1 12 Tf 20 100 Td ({words}) Tj ET" if words else ""
    objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        "<</Type/Page/Parent 2 0 R/MediaBox[0 0 600 200]/Contents 4 0 R/Resources<</Font<</F1 5 0 R>>>>>>",
        f"<</Length {len(content)}>>\nstream\n{content}\nendstream",
        "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>",
    ]
    body, table = "%PDF-1.4\n", "xref\n0 6\n0000000000 65535 f \n"
    for number, each in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{each}\nendobj\n"
    return text(name, f"{body}{table}trailer\n<</Size 6/Root 1 0 R>>\nstartxref\n{len(body)}\n%%EOF\n")


def on_disk(folder, *uploads):
    for upload in uploads:
        (folder / upload.name).parent.mkdir(parents=True, exist_ok=True)
        (folder / upload.name).write_bytes(upload.content)
    return folder / uploads[0].name
