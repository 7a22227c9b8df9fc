import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import saved_as as save
from nmfscope import load
from nmfscope.domains.faces.pixels import brightness_of, photo_columns
from nmfscope.readers.files import Upload
from saved_as import notes, refusal

GREY = np.add.outer(5 * np.arange(24), 8 * np.arange(16)).astype(np.uint8)
RGB = np.dstack([GREY, 255 - GREY, GREY // 2])
PLAIN = save.image("plain.png", GREY)


def first_image(data):
    return data.X[:, 0].reshape(data.image_shape)


@pytest.fixture(scope="module")
def faces():
    return (load("sample:orl-faces").X[:, ::6].T.reshape(-1, 56, 46) * 255).round().astype(np.uint8)


@pytest.mark.parametrize("suffix", ["png", "JPG", "pgm", "tif", "bmp", "webp", "gif"])
def test_every_format(suffix):
    data = load([save.image(f"a.{suffix}", GREY, **({} if suffix == "tif" else {"quality": 98})), PLAIN])
    assert (data.kind, data.image_shape) == ("faces", (24, 16))
    assert_allclose(first_image(data), GREY / 255, atol=0.02 if suffix in ("JPG", "webp") else 1e-6)


@pytest.mark.parametrize(("mode", "suffix"), [("RGB", "png"), ("RGBA", "png"), ("P", "png"), ("CMYK", "tif")])
def test_colour_becomes_grey_unless_asked_for(mode, suffix):
    picture = Image.fromarray(RGB).quantize() if mode == "P" else Image.fromarray(RGB).convert(mode)
    files = [save.image(f"a.{suffix}", picture), PLAIN]
    assert_allclose(first_image(load(files)), RGB @ [0.299, 0.587, 0.114] / 255, atol=0.01)
    assert_allclose(first_image(load(files, colour="true")), RGB / 255, atol=0.01)


def test_transparent_pixels_are_white():
    data = load([save.image("a.png", np.dstack([GREY, 255 * (GREY > 100).astype(np.uint8)])), PLAIN])
    assert_allclose(first_image(data), np.where(GREY > 100, GREY / 255, 1), atol=1e-6)


@pytest.mark.parametrize(("fit", "side"), [("crop", 10), ("pad", 4)])
def test_other_sizes_are_not_distorted(fit, side):
    wide = np.zeros((48, 80), np.uint8)
    wide[14:34, 30:50] = 255
    data = load([save.image("wide.png", wide), PLAIN, PLAIN], fit=fit)
    square = first_image(data) > 0.4
    assert data.image_shape == (24, 16)
    assert (square.any(axis=1).sum(), square.any(axis=0).sum()) == (side, side)


@pytest.mark.parametrize("suffix", ["png", "tif", "pgm"])
def test_16_and_8_bits_share_one_scale(suffix):
    deep = GREY.astype(np.uint16) * 257 + 3
    data = load([save.image(f"deep.{suffix}", deep), PLAIN])
    assert_allclose(data.X, np.column_stack([deep.ravel() / 65535, GREY.ravel() / 255]), atol=1e-6)


def test_16_bit_colour_keeps_its_low_bits():
    deep = RGB.astype(np.uint16) * 3

    def chunk(name, content):
        return (
            struct.pack(">I", len(content)) + name + content + struct.pack(">I", zlib.crc32(name + content))
        )

    rows = b"".join(b"\0" + row.astype(">u2").tobytes() for row in deep)
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 16, 24, 16, 2, 0, 0, 0))
    png = Upload(
        "a.png", b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")
    )
    for file in (png, save.geotiff(deep, photometric="rgb")):
        assert_allclose(load(file, "faces", layout="colours").X, save.as_X(deep) / 65535, atol=1e-7)


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize(("orientation", "turns"), [(6, 1), (3, 2), (8, 3)])
def test_exif_rotation_comes_before_resizing(suffix, orientation, turns):
    exif = Image.Exif()
    exif[274] = orientation
    data = load(save.image(f"a.{suffix}", np.rot90(GREY, turns), exif=exif), "faces", size="12", layout="set")
    assert_allclose(first_image(data), GREY.reshape(12, 2, 8, 2).mean(axis=(1, 3)) / 255, atol=0.04)


@pytest.mark.parametrize("packed", [True, False])
def test_clutter_is_listed_and_folders_are_labels(tmp_path, packed):
    clutter = ["__MACOSX/set/._1.png", "set/.DS_Store", "set/ann/Thumbs.db", "set/README"]
    files = [save.image(f"set/{name}.png", GREY) for name in ("ann/10", "ann/2", "bob/2")]
    files += [Upload("set/bob/broken.png", PLAIN.content[:48]), *(Upload(name, b"words") for name in clutter)]
    save.on_disk(tmp_path, *files)
    data = load(save.zipped(*files) if packed else tmp_path)
    assert data.titles == ("ann/2.png", "ann/10.png", "bob/2.png")
    assert data.labels == ("ann", "ann", "bob")
    assert all(name in notes(data) for name in [*clutter, "broken.png"])


FORMS = {
    "images first": lambda faces: save.npy(faces, "faces.npy"),
    "images last": lambda faces: save.mat(faces=np.moveaxis(faces, 0, 2)),
    "a row each": lambda faces: save.npy(faces.reshape(len(faces), -1) / 255),
    "a column each": lambda faces: save.mat(X=np.moveaxis(faces, 0, 2).reshape(-1, len(faces), order="F")),
    "one channel": lambda faces: faces[..., None],
    "channels first": lambda faces: np.stack([faces] * 3, axis=1),
    "MATLAB colour": lambda faces: save.mat(X=np.stack([np.moveaxis(faces, 0, 2)] * 3, axis=2)),
    "pages": lambda faces: save.pages("faces.tif", list(faces)),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_array_of_images_whichever_way_it_lies(faces, form):
    data = load(FORMS[form](faces), "faces")
    assert data.image_shape == (56, 46)
    assert_allclose(data.X, faces.reshape(len(faces), -1).T / 255, atol=1e-6)


def test_one_photo_is_split_into_colours_or_stains():
    photo = save.image("photo.png", RGB)
    assert_allclose(load(photo).X, save.as_X(RGB) / 255, atol=1e-6)
    assert_allclose(
        brightness_of(load(photo, layout="stains").X), save.as_X(np.maximum(RGB, 1)) / 255, atol=1e-6
    )
    slide = brightness_of(load("sample:stained-tissue").X).T.reshape(300, 420, 3)
    assert load(slide, "faces").layout == "stains"
    assert "grey" in str(refusal(PLAIN, layout="colours"))
    assert "one photo" in str(refusal([photo, PLAIN], layout="stains"))


@pytest.mark.parametrize("options", [{}, {"invert": True, "size": "8x8", "fit": "pad"}, {"colour": True}])
def test_a_new_photo_is_prepared_like_the_set(options):
    photo = save.image("photo.png", RGB.repeat(3, axis=1))
    data = load([photo, PLAIN, PLAIN], **options)
    assert_allclose(photo_columns(photo, data), data.X[:, :1], atol=1e-6)


def test_inverting_swaps_dark_and_light():
    assert_allclose(first_image(load([PLAIN, PLAIN], invert="on")), 1 - GREY / 255, atol=1e-6)
