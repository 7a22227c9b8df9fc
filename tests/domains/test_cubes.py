import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import saved_as as save
from nmfscope import load
from nmfscope.readers.files import Upload
from saved_as import BANDS, COLUMNS, ROWS, as_X, notes, refusal

CUBE = save.small_cube()
NM = np.linspace(400, 950, BANDS)
BY_COLUMNS = CUBE.reshape(-1, BANDS, order="F").T


def braces(values):
    return "{" + ", ".join(map(str, values)) + "}"


def assert_is_the_cube(data):
    assert (data.kind, data.valid.shape) == ("cube", (ROWS, COLUMNS))
    assert_array_equal(data.X, as_X(CUBE))


FORMS = {
    "bsq": lambda: save.envi(CUBE),
    "bil, big-endian": lambda: save.envi(CUBE, interleave="bil", dtype=">i2", binary="scene.DAT"),
    "bip, no extension": lambda: save.envi(CUBE, interleave="bip", dtype="<u2", binary="scene"),
    "renamed binary": lambda: save.envi(CUBE, binary="scene (1).img"),
    "zipped pair": lambda: save.zipped(*save.envi(CUBE), save.text("README.txt", "A scene.")),
    "geotiff": lambda: save.geotiff(CUBE, compress="lzw", tiled=True),
    "geotiff by band": lambda: save.geotiff(CUBE.astype("u2"), interleave="band", BIGTIFF="YES"),
    "pages": lambda: save.pages("stack.tif", list(np.moveaxis(CUBE, 2, 0))),
    "a file a band": lambda: [
        save.geotiff(CUBE[..., [b]], f"L_B{b + 1}.TIF") for b in reversed(range(BANDS))
    ],
    "mat": lambda: save.mat(cube=CUBE),
    "mat struct": lambda: save.mat(hsi={"Data": CUBE, "info": {"sensor": "x", "wavelength": NM}}),
    "mat compressed": lambda: save.written(
        "a.mat",
        lambda file: savemat(
            file, {"s": {"pad": np.random.default_rng(0).random(5000), "cube": CUBE}}, do_compression=True
        ),
    ),
    "mat 7.3": lambda: save.mat73(cube=CUBE),
    "nRow, nCol": lambda: save.mat(Y=BY_COLUMNS, nRow=ROWS, nCol=COLUMNS),
    "lines, cols": lambda: save.mat(Y=BY_COLUMNS.T, lines=np.uint8(ROWS), cols=np.uint8(COLUMNS)),
    "H, W in 7.3": lambda: save.mat73(Y=BY_COLUMNS, H=ROWS, W=COLUMNS),
    "npy": lambda: save.npy(np.asfortranarray(CUBE)),
    "npy with a batch axis": lambda: save.npy(CUBE[None].astype(">f8")),
    "npz, bands first": lambda: save.npz(cube=np.moveaxis(CUBE, 2, 0), wavelengths=NM),
    "hdf5": lambda: save.hdf5(
        lambda file: file.create_dataset("site/reflectance", data=CUBE, compression="gzip")
    ),
    "mislabelled": lambda: Upload("scene.mat", save.npy(CUBE).content),
    "array": lambda: CUBE,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_cube(form):
    assert_is_the_cube(load(FORMS[form]()))


@pytest.mark.parametrize("header", ["scene.hdr", "scene.img.hdr"])
def test_either_half_of_a_pair_on_disk_finds_the_other(tmp_path, header):
    first, binary = save.envi(CUBE)
    save.on_disk(tmp_path, Upload(header, first.content), binary)
    for source in (tmp_path / header, tmp_path / "scene.img", tmp_path):
        assert_is_the_cube(load(source))


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("mark", [-9999, -32768, -3.4e38])
@pytest.mark.parametrize("format_name", ["envi", "tiff"])
def test_a_no_data_border_is_left_out(format_name, mark, declared):
    bordered = np.pad(CUBE, ((1, 0), (0, 2), (0, 0)), constant_values=mark)
    if format_name == "envi":
        data = load(save.envi(bordered, f"data ignore value = {mark}" * declared))
    else:
        data = load(save.geotiff(bordered, nodata=mark if declared else None))
    assert_array_equal(data.valid, bordered[..., 0] > 0)
    assert_array_equal(data.X, as_X(CUBE))
    assert "23 pixels" in notes(data)


def test_no_data_in_one_band_of_a_pixel_is_a_missing_entry():
    cube = CUBE.copy()
    cube[0, 1, 2] = 15000
    data = load(save.envi(cube, "data ignore value = 15000"))
    assert data.valid.all()
    assert np.argwhere(np.isnan(data.X)).tolist() == [[2, 1]]


def test_an_alpha_band_masks_but_a_fourth_band_of_data_stays():
    pixels = (CUBE[..., :4] % 200 + 1).astype("u1")
    assert load(save.geotiff(pixels)).X.shape == (4, ROWS * COLUMNS)
    pixels[..., 3] = 255
    pixels[0, :, 3] = 0
    assert_array_equal(load(save.geotiff(pixels)).X, as_X(pixels[1:, :, :3]))


@pytest.mark.parametrize("style", ["{:d}", "{:.1f}"])
def test_bad_and_empty_bands_are_left_out_without_losing_pixels(style):
    cube = CUBE.copy()
    cube[..., 1], cube[..., 4], cube[..., 5] = -9999, 0, np.nan
    data = load(save.envi(cube, "bbl = " + braces(style.format(int(band != 8)) for band in range(BANDS))))
    assert np.flatnonzero(~data.kept_bands).tolist() == [1, 4, 5, 8]
    assert_array_equal(data.X, as_X(CUBE)[data.kept_bands])
    assert "(2, 5-6)" in notes(data)


def test_an_untidy_header_is_read_and_its_gaps_noted():
    header = (
        "\ufeffENVI\r\n; samples = 1\r\nDescription = {lines = 2,\r\nbands = 1}\r\nsensor type =\r\n"
        f"SAMPLES = {COLUMNS}\r\nLines={ROWS} ; rows\r\n  Bands   = {BANDS}\r\nData Type = 4\r\nHeader Offset = 7\r\n"
        "Interleave = BSQ\r\ndata ignore value = \r\nWavelength =\r\n{\r\n"
        + ",\r\n".join(map(str, NM))
        + ",\r\n}\r\n"
    )
    data = load([save.text("a.HDR", header), Upload("a.raw", b"PK\x03\x04..." + save.envi(CUBE)[1].content)])
    assert_is_the_cube(data)
    assert_allclose(data.wavelengths, NM)
    assert "little-endian" in notes(data)


def test_a_compressed_envi_binary():
    header, binary = save.envi(CUBE, "file compression = 1")
    assert_is_the_cube(load([header, Upload(binary.name, gzip.compress(binary.content))]))


@pytest.mark.parametrize(
    ("values", "unit"),
    [
        (NM, "Nanometers"),
        (NM / 1e3, "Micrometers"),
        (NM / 1e3, "µm"),
        (NM, ""),
        (NM / 1e3, "Unknown"),
        (NM, "um"),
    ],
)
def test_wavelengths_come_out_in_nanometres(values, unit):
    data = load(save.envi(CUBE, f"wavelength = {braces(values)}\nwavelength units = {unit}"))
    assert_allclose(data.wavelengths, NM)


def test_a_geotiff_brings_its_wavelengths_and_scale():
    def describe(file):
        file.descriptions = [f"Band {band} ({nm / 1000} Micrometers)" for band, nm in enumerate(NM, 1)]
        file.scales, file.offsets = [0.5] * BANDS, [2] * BANDS

    data = load(save.geotiff(CUBE.astype("i2"), adjust=describe))
    assert_allclose(data.wavelengths, NM)
    assert_allclose(data.X, as_X(CUBE) * 0.5 + 2)


def test_hdf5_attributes_are_honoured():
    def fill(file):
        file["cube"] = np.pad(CUBE, ((0, 1), (0, 0), (0, 0)), constant_values=7777)
        file["cube"].attrs.update({"_FillValue": [7777], "scale_factor": 0.25, "wavelengths": NM})

    data = load(save.hdf5(fill))
    assert_allclose(data.X, as_X(CUBE) / 4)
    assert_allclose(data.wavelengths, NM)


def test_an_incomplete_pair_says_what_is_wrong():
    header, binary = save.envi(CUBE)
    message = str(refusal([header, Upload(binary.name, binary.content[:1000])]))
    assert "2,592 bytes" in message
    assert "1,000" in message
    assert "scene.img" in str(refusal(header))
    assert "scene.hdr is missing" in str(refusal(binary, "cube"))
    assert "one band" in str(refusal(save.envi(CUBE[..., :1])))


def test_references_in_the_file_are_picked_up():
    random = np.random.default_rng(1)
    spectra, maps = random.random((BANDS, 3)), random.random((ROWS, COLUMNS, 3))
    names = np.array(["soil", "tree", "water"], object)
    flat = maps.reshape(-1, 3, order="F").T
    data = load(
        save.mat(Y=BY_COLUMNS, H=ROWS, W=COLUMNS, E=spectra, A=flat, cood=names), drop_bands="1", crop="1:, :"
    )
    assert_array_equal(data.reference_spectra, spectra[1:])
    assert_array_equal(data.reference_maps, as_X(maps[1:]))
    assert data.reference_names == ("soil", "tree", "water")


@pytest.mark.parametrize(
    "reference",
    [
        save.text("r.csv", "Wavelength (µm);up;flat\n0,3;0,3;1\n0,6;0,6;1\n1,0;1,0;1\n"),
        save.text("r.csv", "name,300,600,1000\nup,0.3,0.6,1\nflat,1,1,1\n"),
        save.text("r.txt", "300 0.3 1\n600 0.6 1\n1000 1 1\n"),
        save.mat(wavelength=[1000, 300, 600], spectra=[[1, 0.3, 0.6], [1, 1, 1]]),
        save.npy(np.array([NM / 1000, np.ones(BANDS)])),
        save.text("r.csv", "up,flat\n" + "".join(f"{nm / 1000},1\n" for nm in NM)),
    ],
)
def test_reference_spectra_are_brought_to_the_cubes_bands(reference):
    data = load(save.npz(cube=CUBE, wavelengths=NM), reference=reference, drop_bands=[BANDS])
    assert_allclose(data.reference_spectra, np.column_stack([NM / 1000, np.ones(BANDS)])[:-1])


def test_reference_spectra_that_do_not_fit_are_refused():
    assert "12 bands" in str(refusal(CUBE, reference=save.npy(np.ones((7, 2)))))


def test_the_likeliest_variable_is_noted_and_changeable():
    file = save.mat(raw=CUBE, preview=CUBE[:4, :5] + 1, truth=np.ones((ROWS, COLUMNS)))
    data = load(file, "cube")
    assert_is_the_cube(data)
    choice = next(choice for choice in data.choices if choice.option == "variable")
    assert list(choice.answers.values())[:2] == ["raw", "preview"]
    assert_array_equal(load(file, variable="preview", band_axis="2").X, as_X(CUBE[:4, :5] + 1))
    assert refusal(file, variable="other").choice.option == "variable"


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_band_axis_is_found_from_the_values(axis):
    scene = load("sample:indian-pines", crop="0:60, 0:130")
    cube = scene.X.T.reshape(60, 130, 100)
    data = load(np.moveaxis(cube, 2, axis), "cube")
    assert_array_equal(data.X, scene.X)
    assert (data.choices[0].option, next(iter(data.choices[0].answers.values()))) == ("band_axis", axis)


@pytest.mark.parametrize(
    ("shape", "bands"),
    [((12, 17, 30), 30), ((4, 5, 30), 30), ((40, 25, 8), 8), ((30, 12, 12), 30), ((5, 40, 60), 5)],
)
def test_where_the_values_do_not_tell_the_usual_band_axis_is_taken(shape, bands):
    assert len(load(np.random.default_rng(0).random(shape), "cube").X) == bands


def test_a_header_beside_a_tiff_does_not_hide_it():
    assert_is_the_cube(load([save.envi(CUBE)[0], save.geotiff(CUBE)]))


def test_the_image_shape_of_a_bare_matrix_is_found_or_asked_for():
    scene = load("sample:mixed-scene", crop="0:40, 0:70")
    assert load(scene.X, "cube").valid.shape == (40, 70)
    noise = np.random.default_rng(0).random((40, 600))
    assert refusal(noise, "cube").choice.answers["20 x 30"] == "20x30"
    assert_is_the_cube(load(save.mat(X=BY_COLUMNS), "cube", image_shape="6x9"))
    assert "neither side" in str(refusal(noise, "cube", image_shape="7x7"))


@pytest.mark.parametrize("format_name", ["envi", "tiff"])
def test_crop_and_bin_move_the_georeferencing(format_name):
    place = "map info = {UTM, 1, 1, 500000, 4000000, 30, 30, 16, North, WGS-84}"
    source = save.envi(CUBE, place) if format_name == "envi" else save.geotiff(CUBE)
    data = load(source, crop="2:6, 1:8", bin="2", drop_bands="1-2, 12")
    assert_allclose(data.X, as_X(CUBE[2:6, 1:7, 2:11].reshape(2, 2, 3, 2, 9).mean(axis=(1, 3))))
    assert data.transform == (60, 0, 500_030, 0, -60, 3_999_940)
    assert "-87" in data.crs  # zone 16's central meridian


def test_bins_average_only_the_pixels_with_data(monkeypatch):
    monkeypatch.setattr("nmfscope.blocks.BLOCK_VALUES", 1)
    cube = CUBE.copy()
    cube[0, :2] = -9999
    data = load(save.envi(cube), bin=2)
    assert_allclose(data.X[:, 0], CUBE[1, :2].mean(axis=0))
    assert_allclose(data.X[:, -1], CUBE[4:, 6:8].mean(axis=(0, 1)))


def test_decibels_are_refused_until_shifted():
    assert refusal(save.envi(CUBE - 3000)).choice.option == "shift"
    assert_array_equal(load(save.envi(CUBE - 3000), shift="yes").X, as_X(CUBE - CUBE.min()))
