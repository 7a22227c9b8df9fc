"""Cubes and images as cameras, satellites and microscopes leave them."""

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import saved_as as save
from nmfscope import load
from nmfscope.readers.files import Upload
from saved_as import BANDS, COLUMNS, ROWS, as_X, notes, refusal

CUBE = save.small_cube()
NM = np.linspace(400, 950, BANDS)
RANDOM = np.random.default_rng(0)
DARK = RANDOM.integers(5, 20, (3, COLUMNS, BANDS)).astype("f4")
WHITE = RANDOM.integers(2500, 3000, (4, COLUMNS, BANDS)).astype("f4")
REFLECTANCE = (CUBE - DARK.mean(axis=0)) / (WHITE.mean(axis=0) - DARK.mean(axis=0))


def pair(name, cube, extra="", suffix=".raw"):
    header, binary = save.envi(cube, extra, "bil")
    return [Upload(f"{name}.hdr", header.content), Upload(name + suffix, binary.content)]


def tiff(values, name="stack.tif", **settings):
    return save.written(name, lambda buffer: tifffile.imwrite(buffer, values, **settings))


def jpeg2000(pixels, bits, name="image.jp2", **place):
    place = place or {"transform": rasterio.Affine(*save.GRID), "GeoJP2": "NO", "GMLJP2": "NO"}
    rows, columns, bands = pixels.shape
    with rasterio.MemoryFile(ext=".jp2") as memory:
        lossless = {"QUALITY": 100, "REVERSIBLE": "YES", "NBITS": bits}
        with memory.open(
            "JP2OpenJPEG", columns, rows, bands, dtype=pixels.dtype, **lossless, **place
        ) as file:
            file.write(np.moveaxis(pixels, 2, 0))
        return Upload(name, memory.read())


@pytest.mark.parametrize(
    ("capture", "white", "dark"),
    [
        ("tray", "WHITEREF_tray", "DARKREF_tray"),
        ("raw_0", "whiteReference", "darkReference"),
        ("leaf 2", "leaf 2_White", "leaf 2_Dark"),
        ("white_bread", "white", "Dark Current"),
    ],
)
def test_references_beside_a_capture_give_reflectance(tmp_path, capture, white, dark):
    files = [*pair(capture, CUBE), *pair(white, np.tile(WHITE, (5, 1, 1))), *pair(dark, DARK)]
    save.on_disk(tmp_path, *files)
    for source in (files, tmp_path, tmp_path / f"{capture}.hdr"):
        data = load(source)
        assert_allclose(data.X, as_X(REFLECTANCE), rtol=1e-5)
        assert "reflectance" in notes(data)
        assert_array_equal(load(source, calibrate=False).X, as_X(CUBE))
    binned = REFLECTANCE[2:, 3:, 1:].reshape(2, 2, 3, 2, -1).mean(axis=(1, 3))
    assert_allclose(load(files, crop="2:, 3:", bin=2, drop_bands="1").X, as_X(binned), rtol=1e-5)


def test_each_capture_takes_its_own_references():
    files = [*pair("a", CUBE), *pair("b", CUBE), *pair("WHITEREF_a", 2 * WHITE), *pair("WHITEREF_b", WHITE)]
    assert_allclose(load(files, variable="b").X, as_X(CUBE / WHITE.mean(axis=0)), rtol=1e-5)
    assert_array_equal(load(files[:6], variable="b").X, as_X(CUBE))


def test_a_white_of_another_exposure_has_its_own_dark():
    files = [*pair("1", CUBE, "tint = 10"), *pair("DARKREF_1", DARK), *pair("WHITEDARKREF_1", DARK / 2)]
    assert_allclose(load(files + pair("WHITEREF_1", WHITE / 2, "tint = 5")).X, as_X(REFLECTANCE), rtol=1e-5)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ([*pair("rye_bread", CUBE), *pair("white_bread", WHITE), *pair("dark_chocolate", DARK)], CUBE),
        (
            [*pair("tray", REFLECTANCE), *pair("WHITEREF_tray", WHITE), *pair("DARKREF_tray", DARK)],
            REFLECTANCE,
        ),
        ([*pair("REFLECTANCE_1", CUBE), *pair("white", WHITE)], CUBE),
        ([*pair("tray", CUBE), *pair("WHITEREF_tray", WHITE[..., :5])], CUBE),
    ],
)
def test_what_only_resembles_a_capture_is_left_as_it_is(files, expected):
    assert_array_equal(load(files).X, as_X(expected))


def test_references_can_be_given_in_any_form():
    capture = pair("tray", CUBE)
    assert_allclose(
        load(capture, white=pair("a", WHITE), dark=DARK.mean(axis=0)).X, as_X(REFLECTANCE), rtol=1e-5
    )
    spectrum = save.text("panel.csv", "nm,counts\n" + "".join(f"{nm},{2 * nm}\n" for nm in NM))
    assert_allclose(load(capture, white=spectrum).X, as_X(CUBE / NM / 2), rtol=1e-5)
    assert_allclose(load(capture, dark=save.npy(np.ones(BANDS))).X, as_X(CUBE - 1))
    assert_allclose(load(capture, white=2 * CUBE).X, 0.5)
    assert_allclose(load(save.mat(raw=CUBE, white=WHITE, dark=DARK, wl=NM)).X, as_X(REFLECTANCE), rtol=1e-5)
    assert "12 bands" in str(refusal(capture, white=np.ones(5)))


def test_a_dead_element_of_the_detector_is_missing():
    white = WHITE.copy()
    white[:, 2, 3] = 0
    assert np.isnan(load(pair("tray", CUBE), white=white, dark=DARK).X).sum() == ROWS


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize("fill", [-NM, -NM * RANDOM.uniform(0.8, 1.2, (ROWS, 3, BANDS))])
def test_a_border_that_is_negative_in_every_band_holds_no_data(fill, step):
    cube, marked = CUBE.copy(), CUBE.copy()
    cube[:, :3], marked[:, :3] = fill, np.nan
    data = load(save.envi(cube), bin=step)
    assert_array_equal(data.X, load(save.envi(marked), bin=step).X)
    assert "negative in every band" in notes(data)


def test_signed_data_and_noise_are_no_fill():
    for signed in (CUBE - CUBE.mean(axis=(0, 1)), CUBE - 700):
        assert refusal(save.envi(signed)).choice.option == "shift"
    noisy = CUBE.copy()
    noisy[0, :3] = -RANDOM.random((3, BANDS))
    assert load(save.envi(noisy)).valid.all()


@pytest.mark.parametrize("marks", [(65535, 32767, 9999), (0, 65535, 0), (0, 0, 0)])
def test_each_band_file_has_its_own_no_data_value(marks):
    cube = CUBE[..., :3].astype("u2")
    cube[0] = marks
    files = [save.geotiff(cube[..., [band]], f"B{band}.tif", nodata=mark) for band, mark in enumerate(marks)]
    assert_array_equal(load(files).X, as_X(cube[1:]))


@pytest.mark.parametrize("scene", ["LC08_L1GT_042034", "cloud_forest"])
def test_layers_of_flags_and_angles_are_not_bands(scene):
    names = [f"SR_B{band}" for band in range(1, 5)] + ["QA_PIXEL", "BQA", "SZA", "SCL", "Fmask", "ST_EMIS"]
    files = [save.geotiff(CUBE[..., [at]], f"{scene}_{name}.TIF") for at, name in enumerate(names)]
    data = load([*files, save.geotiff(CUBE[..., :3], f"{scene}_TCI.TIF")])
    assert_array_equal(data.X, as_X(CUBE[..., :4]))
    assert all(name in notes(data) for name in names)


def test_flags_among_a_files_bands_are_left_out_and_look_alikes_stay():
    def named(*names):
        return load(save.envi(CUBE[..., : len(names)], f"band names = {{{', '.join(names)}}}")).X

    assert_array_equal(named("B1", "QA60", "B2"), as_X(CUBE[..., [0, 2]]))
    assert len(named("Mask (Band 1)", "Mask (Band 2)")) == 2
    assert len(named("aerosol", "cirrus cloud", "red")) == 3
    files = [
        file for at, name in enumerate(["B1_aerosol", "B2", "dark"]) for file in pair(name, CUBE[..., [at]])
    ]
    files += pair("land", CUBE[..., :1], "file type = ENVI Classification")
    assert_array_equal(load(files).X, as_X(CUBE[..., :2]))


def test_a_satellites_bands_in_jpeg_2000_at_two_resolutions():
    cube = CUBE.astype("u2")
    place = {"crs": "EPSG:32616", "transform": rasterio.Affine(*save.GRID)}
    files = [
        jpeg2000(cube[..., [at]], 15, f"T_{name}_20m.jp2", **place)
        for at, name in enumerate(["B07", "B8A", "B11", "SCL"])
    ]
    files += [jpeg2000(cube[::3, ::3, [at]], 15, f"T_B0{at}_60m.jp2", **place) for at in (1, 9)]
    data = load(files)
    assert_array_equal(data.X, as_X(CUBE[..., :3]))
    assert data.transform == tuple(save.GRID)
    assert_array_equal(load(files, variable="bands of 2 x 3").X, as_X(CUBE[::3, ::3, [1, 9]]))
    assert "differ in size" in str(refusal([*files, jpeg2000(cube[1:, :, :1], 15, "T_B12.jp2")]))


@pytest.mark.parametrize(("bits", "bands"), [(4, 1), (8, 3), (12, 3), (15, 1), (16, 3)])
def test_jpeg_2000_is_scaled_by_its_own_depth(bits, bands):
    pixels = RANDOM.integers(0, 2**bits, (ROWS, COLUMNS, bands)).astype("u2" if bits > 8 else "u1")
    data = load([jpeg2000(pixels, bits, name) for name in ("a.jp2", "b.jp2")], colour=bands == 3)
    assert_allclose(data.X[:, 0], pixels.ravel() / (2**bits - 1), rtol=1e-6)


def side_file(name, *bands):
    entries = "".join(
        f'<PAMRasterBand band="{at}">{band}</PAMRasterBand>' for at, band in enumerate(bands, 1)
    )
    return save.text(f"{name}.aux.xml", f"<PAMDataset>\r\n{entries}</PAMDataset>")


@pytest.mark.parametrize("write", [save.envi, lambda cube: [save.geotiff(cube)]])
def test_no_data_may_stand_only_in_a_side_file(tmp_path, write):
    files = write(np.pad(CUBE, ((1, 0), (0, 0), (0, 0)), constant_values=7777))
    files.append(side_file(files[-1].name, *["<NoDataValue>7.777E+03</NoDataValue>"] * BANDS))
    save.on_disk(tmp_path, *files)
    for source in (files, save.zipped(*files), tmp_path / files[0].name):
        data = load(source)
        assert_array_equal(data.X, as_X(CUBE))
        assert "Skipped" not in notes(data)
    broken = load([*files[:-1], save.text(files[-1].name, "<PAMDataset><")])
    assert "can't be read" in notes(broken)


def test_enmap_has_its_wavelengths_and_gains_in_its_metadata():
    bands = "".join(
        f'<bandID number="{at}"><wavelengthCenterOfBand>{nm}</wavelengthCenterOfBand>'
        f"<GainOfBand>{at}</GainOfBand><OffsetOfBand>1</OffsetOfBand></bandID>"
        for at, nm in enumerate(NM, 1)
    )
    about = f'<?xml version="1.0"?>\n<level_X><a><bandCharacterisation>{bands}</bandCharacterisation></a></level_X>'
    flags = save.geotiff(CUBE + 1, "E-QL_PIXELMASK.TIF")
    data = load([flags, save.geotiff(CUBE, "E-SPECTRAL_IMAGE.TIF"), save.text("E-METADATA.XML", about)])
    assert_allclose(data.wavelengths, NM)
    assert_allclose(data.X, as_X(CUBE * np.arange(1, BANDS + 1) + 1))


@pytest.mark.parametrize(("interleave", "minor"), [("bil", 0), ("bip", 0), ("bsq", 0), ("bil", 3)])
def test_the_bytes_around_frames_are_skipped(interleave, minor):
    extra = f"major frame offsets = {{7, 2}}\nminor frame offsets = {{{minor}, 0}}"
    header, binary = save.envi(CUBE, extra, interleave)
    runs = np.frombuffer(binary.content, "u1").reshape(-1, 4 * (BANDS if interleave == "bip" else COLUMNS))
    frames = np.pad(runs, ((0, 0), (minor, 0))).reshape(len(runs) if interleave == "bsq" else ROWS, -1)
    framed = np.pad(frames, ((0, 0), (7, 2)), constant_values=99).tobytes()
    assert_array_equal(load([header, Upload(binary.name, framed)]).X, as_X(CUBE))


def test_a_spectral_library_gives_references_or_a_matrix(tmp_path):
    about = "file type = ENVI Spectral Library\nspectra names = { up , flat }\nwavelength = {0.3, 0.6, 1}"
    library = pair("library", np.array([[0.3, 0.6, 1], [1, 1, 1]])[..., None], about, ".sli")
    scene = save.envi(CUBE, f"wavelength = {{{', '.join(map(str, NM))}}}")
    save.on_disk(tmp_path, *library)
    for data in (
        load(scene, reference=library),
        load(scene, reference=tmp_path / "library.sli"),
        load(scene + library),
    ):
        assert data.reference_names == ("up", "flat")
        assert_allclose(data.reference_spectra, np.column_stack([NM / 1000, np.ones(BANDS)]), rtol=1e-6)
    alone = load(library)
    assert (alone.X.shape, alone.column_labels) == ((3, 2), ("up", "flat"))


SLICES = np.moveaxis(CUBE.reshape(2, 3, COLUMNS, BANDS), 3, 1).astype("u2")  # slices, channels, rows, columns


@pytest.mark.parametrize(
    ("axes", "settings"),
    [
        ("ZCYX", {"imagej": True}),
        ("TCYX", {"imagej": True, "truncate": True, "byteorder": ">"}),
        ("ZCYX", {"imagej": True, "compression": "zlib"}),
        ("CZYX", {"ome": True}),
        ("CTYX", {"ome": True, "compression": "zlib", "bigtiff": True, "byteorder": ">"}),
        ("ZCYX", {}),
    ],
)
def test_a_hyperstacks_channels_are_the_bands(axes, settings):
    values = SLICES.swapaxes(0, 1) if axes[0] == "C" else SLICES
    data = load(tiff(values, metadata={"axes": axes}, photometric="minisblack", **settings))
    assert_array_equal(data.X, as_X(CUBE))
    assert "2 slices" in notes(data)


def test_imagej_stores_a_long_stack_behind_one_directory():
    file = tiff(np.moveaxis(CUBE, 2, 0).astype("u2"), imagej=True, truncate=True, metadata={"axes": "ZYX"})
    assert_array_equal(load(file).X, as_X(CUBE))
    assert_allclose(load(file, "faces").X, as_X(CUBE).T / 65535, rtol=1e-6)
    assert "cut short" in str(refusal(Upload(file.name, file.content[:-200]), "cube"))


def test_ome_never_opens_the_other_files_that_it_names(tmp_path):
    planes = "".join(
        f'<TiffData FirstC="{at}" IFD="0" PlaneCount="1"><UUID FileName="{name}">urn:uuid:{at}</UUID></TiffData>'
        for at, name in enumerate(("a.tif", "b.tif"))
    )
    sizes = f'SizeX="{COLUMNS}" SizeY="{ROWS}" SizeC="2" SizeZ="1" SizeT="1"'
    pixels = f'<Pixels DimensionOrder="XYCZT" Type="float" {sizes}>{planes}</Pixels>'
    about = f'<?xml version="1.0"?><OME UUID="urn:uuid:0"><Image>{pixels}</Image></OME>'
    files = [
        tiff(CUBE[..., at], name, description=about, metadata=None)
        for at, name in enumerate(("a.tif", "b.tif"))
    ]
    save.on_disk(tmp_path, *files)
    assert "one band" in str(refusal(tmp_path / "a.tif", "cube"))
    assert_array_equal(load(tmp_path, "cube").X, as_X(CUBE[..., :2]))
    huge = tiff(CUBE[..., 0], description=about.replace('SizeT="1"', 'SizeT="999999999"'), metadata=None)
    assert "more images" in str(refusal(huge, "cube"))


@pytest.mark.parametrize(("dtype", "order"), [("u1", "<"), ("u2", "<"), ("u2", ">")])
@pytest.mark.parametrize("count", [1, 2])
def test_white_may_be_zero(dtype, order, count):
    white = np.iinfo(dtype).max
    pixels = RANDOM.integers(0, white, (count, ROWS, COLUMNS)).astype(dtype)
    files = [tiff(pixels, name, photometric="miniswhite", byteorder=order) for name in ("a.tif", "b.tif")]
    assert_allclose(load(files).X[:, :count], 1 - pixels.reshape(count, -1).T / white, atol=1e-6)


def test_frames_that_resemble_each_other_are_still_the_images():
    frames = RANDOM.random((28, 20)) + np.linspace(0, 1, 1965)[:, None, None]
    assert load(frames, "faces").image_shape == (28, 20)
    assert load(np.moveaxis(frames, 0, 2), "faces").image_shape == (28, 20)


@pytest.mark.parametrize("form", ["array", "pages", "declared", "side file"])
def test_fills_are_missing_in_a_stack_of_images(form):
    stack = np.moveaxis(CUBE, 2, 0) / CUBE.max()
    stack[0, 1, 2] = -9999 if form in ("array", "pages") else 77
    files = [
        save.geotiff(page[..., None], f"{at}.tif", nodata=77 if form == "declared" else None)
        for at, page in enumerate(stack)
    ]
    files += [side_file("0.tif", "<NoDataValue>77</NoDataValue>")] * (form == "side file")
    source = {"array": stack, "pages": save.pages("a.tif", list(stack))}.get(form, files)
    data = load(source, "faces", image_axis=0)
    assert np.argwhere(np.isnan(data.X)).tolist() == [[COLUMNS + 2, 0]]
    assert "no data" in notes(data)
