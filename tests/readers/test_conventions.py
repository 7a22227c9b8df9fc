"""Array files, read as their formats' own conventions say."""

import gc
import io

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.io import netcdf_file

import saved_as as save
from nmfscope import factorize, load, open_run
from nmfscope.readers.files import Upload
from saved_as import BANDS, COLUMNS, ROWS, as_X, notes, refusal

CUBE = save.small_cube()
NM = np.linspace(400, 950, BANDS)
COUNTS = np.random.default_rng(0).poisson(2, (5, 14)).astype("f4")
GENES, CELLS = tuple(f"gene{n}" for n in range(5)), tuple(f"cell{n}" for n in range(14))


def dense(X):
    return X.toarray() if sparse.issparse(X) else X


def put_sparse(file, name, matrix, **attributes):
    for part in ("data", "indices", "indptr"):
        file[f"{name}/{part}"] = getattr(matrix, part)
    file[name].attrs.update(attributes)


def anndata(file, layout="csr_matrix", index="_index"):
    if layout == "dense":
        file["X"] = COUNTS.T
    else:
        matrix = getattr(sparse, layout)(COUNTS.T)
        put_sparse(file, "X", matrix, **{"encoding-type": layout, "shape": matrix.shape})
    for frame, names in (("obs", CELLS), ("var", GENES)):
        file[f"{frame}/{index}"] = names
        file[frame].attrs["_index"] = index.split("/")[0]
        file[f"{frame}/a_kind"] = ["other"] * len(names)
    file["var/features"] = ["no word"] * len(GENES)
    file["obsp/larger"] = np.ones((14, 14))
    file["layers/doubled"] = 2 * COUNTS.T


def old_anndata(file):
    put_sparse(file, "X", sparse.csr_matrix(COUNTS.T), h5sparse_format="csr", h5sparse_shape=(14, 5))
    for frame, names in (("obs", CELLS), ("var", GENES)):
        file[frame] = np.array([(name, 1) for name in names], [("index", "S8"), ("n", "i4")])
    file["uns/larger"] = np.ones((14, 14))


def loom(file):
    file["matrix"], file["layers/a"], file["col_attrs/embedding"] = COUNTS, 2 * COUNTS, np.ones((14, 30))
    file["row_attrs/Accession"], file["row_attrs/Gene"], file["col_attrs/CellID"] = ["id"] * 5, GENES, CELLS


def ten_x(file, group="matrix", genes="features/name"):
    put_sparse(file, group, sparse.csc_matrix(COUNTS))
    file[f"{group}/shape"], file[f"{group}/barcodes"] = COUNTS.shape, np.array(CELLS, "S")
    file[f"{group}/{genes}"], file[f"{group}/features/id"] = np.array(GENES, "S"), np.array(["ENSG"] * 5, "S")


CELL_FILES = {
    "h5ad": anndata,
    "h5ad by columns": lambda file: anndata(file, "csc_matrix", "symbol"),
    "h5ad, dense, with nullable names": lambda file: anndata(file, "dense", "_index/values"),
    "h5ad before 0.7": old_anndata,
    "h5mu": lambda file: anndata(file.create_group("mod/rna")),
    "loom": loom,
    "10x": ten_x,
    "10x before 3": lambda file: ten_x(file, "GRCh38", "gene_names"),
}


@pytest.mark.parametrize("form", CELL_FILES)
def test_counts_are_genes_by_cells_whatever_else_is_larger(form):
    data = load(save.hdf5(CELL_FILES[form]))
    assert (data.kind, data.row_labels, data.column_labels) == ("matrix", GENES, CELLS)
    assert_array_equal(dense(data.X), COUNTS)


def test_the_other_arrays_are_listed_and_a_layer_lies_as_x_does():
    file = save.hdf5(anndata)
    assert "layers/doubled (5 x 14), obsp/larger" in notes(load(file))
    layer = load(file, variable="doubled")
    assert layer.row_labels == GENES
    assert_array_equal(layer.X, 2 * COUNTS)


def test_scaled_counts_are_refused_with_the_layers_that_could_serve():
    def fill(file):
        anndata(file, "dense")
        file["X"][...] = COUNTS.T - 2

    assert "the option variable can choose layers/doubled" in str(refusal(save.hdf5(fill)))


def test_without_a_convention_size_decides_among_what_is_no_companion():
    plain = save.hdf5(lambda file: file.update(X=COUNTS, obs=np.ones(14), var=np.ones(5)))
    assert_array_equal(load(plain).X, COUNTS)
    assert_array_equal(load(save.npz(X=COUNTS[:2], table=COUNTS)).X, COUNTS)
    assert_array_equal(load(save.mat(expression=COUNTS, distances=np.ones((14, 14)))).X, COUNTS)
    assert_array_equal(load(save.npz(error_counts=COUNTS, W=COUNTS[:, :2])).X, COUNTS)
    assert_array_equal(load(save.npz(errors=CUBE / 9, signal=CUBE, wl=NM)).X, as_X(CUBE))
    assert_array_equal(load(save.npz(cloud_scene=CUBE, extra=COUNTS, wl=NM)).X, as_X(CUBE))


def netcdf(values, names, coordinates=None, more=None, **attributes):
    def fill(file):
        file.attrs["_NCProperties"] = "version=2"
        file["values"] = values
        file["values"].attrs.update(attributes)
        for axis, name in enumerate(names.split()):
            positions, unit = (coordinates or {}).get(name, (None, ""))
            file[name] = np.zeros(values.shape[axis]) if positions is None else positions
            file[name].make_scale(
                "This is a netCDF dimension but not a variable." if positions is None else name
            )
            file[name].attrs["units"] = unit
            file["values"].dims[axis].attach_scale(file[name])
        if more:
            more(file)

    return save.hdf5(fill, "data.nc")


def classic(values, names, **attributes):
    def write(buffer):
        file = netcdf_file(buffer, "w")
        for name, length in zip(names.split(), values.shape, strict=True):
            file.createDimension(name, length)
        variable = file.createVariable("values", values.dtype, names.split())
        variable[:] = values
        variable._attributes.update(attributes)
        file.flush()
        file.fp = io.BytesIO()  # which closing would otherwise close

    return save.written("data.nc", write)


@pytest.mark.parametrize("write", [netcdf, classic])
@pytest.mark.parametrize("kind", ["cube", "matrix", "faces"])
def test_packed_values_are_unpacked_in_cfs_order(write, kind):
    stored = (CUBE * 20).astype("u2")
    stored[0, :4, 1] = 65535, 65534, 61000, 50000
    real = np.where(stored > 60000, np.nan, stored * 1e-5 + 0.25)
    attributes = {"_Unsigned": "true", "_FillValue": np.int16(-1), "missing_value": np.array([-2, -3], "i2")}
    attributes |= {"valid_range": np.array([0, -5536], "i2"), "scale_factor": 1e-5, "add_offset": 0.25}
    values, names = (as_X(stored), "a b") if kind == "matrix" else (stored, "y x band")
    X = load(write(values.view("i2"), names, **attributes), kind).X
    assert_allclose(X.T if kind == "faces" else X, as_X(real), rtol=1e-6)


@pytest.mark.parametrize(
    ("dtype", "value", "attributes", "is_missing"),
    [
        ("f4", 9.969209968386869e36, {}, True),
        ("i4", -2147483647, {}, True),
        ("u2", 65535, {}, True),
        ("u1", 255, {}, False),
        ("u2", 65535, {"_FillValue": 999}, False),
        ("f4", 1e20, {"missing_value": 1e20}, True),
        ("f4", -99, {"missing_value": "-99"}, True),
        ("f4", -5, {"valid_min": 0}, True),
        ("i2", 101, {"valid_max": 100}, True),
        ("i2", 100, {"valid_max": 100}, False),
        ("i2", 900, {"valid_range": [0.0, 1.0], "scale_factor": 0.001}, False),
        ("i2", 1100, {"valid_range": [0.0, 1.0], "scale_factor": 0.001}, True),
    ],
)
def test_what_netcdf_counts_as_missing(dtype, value, attributes, is_missing):
    values = COUNTS.astype(dtype)
    values[1, 2] = value
    data = load(netcdf(values, "month station", **attributes))
    assert np.argwhere(np.isnan(data.X)).tolist() == [[1, 2]] * is_missing
    assert ("missing: 1" in notes(data)) == is_missing


def test_undeclared_marks_in_an_array_are_missing_only_where_they_stand_apart():
    values = COUNTS.astype(float)
    values[1, 2] = -9999
    assert np.isnan(load(values).X).sum() == 1
    assert_array_equal(load(COUNTS.astype(float) * 1e40).X, COUNTS.astype(float) * 1e40)
    assert not np.isnan(load(-9999 + COUNTS, shift=True).X).any()


@pytest.mark.parametrize(
    "names", ["band y x", "lat wavelength lon", "downtrack crosstrack bands", "time y x"]
)
def test_the_names_of_the_axes_tell_the_bands(names):
    axis = next(at for at, name in enumerate(names.split()) if name[:4] in ("band", "wave", "time"))
    place = {"y": (np.arange(ROWS), "m"), "x": (np.arange(COLUMNS), "um")}
    data = load(netcdf(np.moveaxis(CUBE, 2, axis), names, place))
    assert (data.kind, data.spectral_axis) == ("cube", None)
    assert "was taken" not in notes(data)
    assert_array_equal(data.X, as_X(CUBE))


def test_coordinates_give_the_axis_and_the_place_and_are_never_the_data():
    def more(file):
        file["crs"] = 0
        file["crs"].attrs["crs_wkt"] = "a system"
        file["helper"] = np.ones((40, 40, 40))

    place = {
        "y": (95 - 10 * np.arange(ROWS), "m"),
        "x": (5 + 10 * np.arange(COLUMNS), "m"),
        "band": (NM / 1e3, "um"),
    }
    data = load(netcdf(CUBE, "y x band", place, more, grid_mapping="crs", ancillary_variables="helper"))
    assert_allclose(data.wavelengths, NM)
    assert (data.crs, data.transform) == ("a system", (10, 0, 0, 0, -10, 100))


def test_a_cube_with_named_bands_comes_before_a_larger_lookup_table():
    file = netcdf(CUBE, "downtrack crosstrack bands", more=lambda file: file.update(glt_x=np.ones((40, 40))))
    assert_array_equal(load(file).X, as_X(CUBE))


def test_times_of_a_cube_lie_one_below_another():
    file = netcdf(np.moveaxis([CUBE, CUBE + 1], 3, 1), "time band y x")
    assert_array_equal(load(file).X, as_X(np.vstack([CUBE, CUBE + 1])))
    assert_array_equal(load(file, crop="4:8, 1:").X, as_X(np.vstack([CUBE, CUBE + 1])[4:8, 1:]))
    assert load(netcdf(np.ones((5, 6, 7, 3)), "photo y x channel")).kind == "faces"


def test_a_matrix_takes_its_labels_from_its_coordinates():
    along = {"site": (np.array(GENES, "S"), ""), "wavenumber": (900 + np.arange(14), "1/cm")}
    data = load(netcdf(COUNTS, "site wavenumber", along))
    assert (data.row_labels, data.column_labels[:2]) == (GENES, ("900", "901"))
    assert data.axis_along(1).span == "900 to 913 cm-1"


def test_nexus_follows_its_defaults_and_links():
    def fill(file):
        file["entry/instrument/counts"], file["entry/instrument/frames"] = (
            np.moveaxis(CUBE, 2, 1),
            np.ones((20,) * 3),
        )
        for name in ("another", "plot"):
            group = file.create_group(f"entry/{name}")
            group.attrs.update(NX_class="NXdata", signal="it", axes=["y", "e", "x"])
            group["it"] = h5py.SoftLink("/entry/instrument/" + ("counts" if name == "plot" else "frames"))
            group["e"], group["y"] = np.arange(BANDS + 1), np.arange(ROWS)
            group["e"].attrs["units"] = "keV"
        file.attrs["default"], file["entry"].attrs["default"] = "entry", "plot"

    data = load(save.hdf5(fill, "scan.nxs"))
    assert_array_equal(data.X, as_X(CUBE))
    assert data.spectral_axis.span == "0.5 to 11.5 keV"


def hyperspy(values, *axes):
    def fill(file):
        file["Experiments/map/data"] = values
        file["Experiments/map/learning_results/loadings"] = np.ones((40, 40))
        for at, (name, unit, navigate) in enumerate(axes):
            about = {"name": name, "units": unit, "navigate": navigate, "offset": 0.5, "scale": 0.25}
            file.create_group(f"Experiments/map/axis-{at}").attrs.update(about)

    return save.hdf5(fill, "map.hspy")


PLACE = ("y", "nm", True), ("x", "nm", True)


@pytest.mark.parametrize(
    ("source", "title", "span"),
    [
        (hyperspy(CUBE, *PLACE, ("Energy", "keV", False)), "Energy (keV)", "0.5 to 3.25 keV"),
        (hyperspy(CUBE, *PLACE, ("Energy loss", "eV", False)), "Energy loss (eV)", "0.5 to 3.25 eV"),
        (save.npz(cube=CUBE, raman_shift=NM), "Raman shift (cm⁻¹)", "400 to 950 cm-1"),
        (
            save.envi(CUBE, f"wavelength units = Wavenumber\nwavelength = {{{', '.join(map(str, NM))}}}"),
            "Wavenumber (cm⁻¹)",
            "400 to 950 cm-1",
        ),
    ],
)
def test_an_axis_keeps_its_quantity_and_unit(source, title, span, tmp_path):
    data = load(source)
    assert_array_equal(data.X, as_X(CUBE))
    assert (data.spectral_axis.title, data.spectral_axis.span) == (title, span)
    assert (data.wavelengths is None) == ("Wavenumber" not in title)
    factorize(data, 2, max_iter=2).save(tmp_path / "run.zip")
    assert open_run(tmp_path / "run.zip").data.spectral_axis == data.spectral_axis


def test_a_pattern_at_each_position_is_its_spectrum():
    file = hyperspy(CUBE.reshape(ROWS, COLUMNS, 3, 4), *PLACE, ("ky", "1/nm", False), ("kx", "1/nm", False))
    assert_array_equal(load(file).X, as_X(CUBE))


@pytest.mark.parametrize("level", ["L1", "L2D"])
def test_prismas_detectors_make_one_cube(level):
    def fill(file):
        for detector, bands, factor in (
            ("Vnir", [5, 3, 2, 1, 0], 100),
            ("Swir", [11, 10, 9, 8, 7, 6, 4], 10),
        ):
            stored = np.dstack([0 * CUBE[..., 0], CUBE[..., bands]]).astype("u2").swapaxes(1, 2)
            file[f"HDFEOS/SWATHS/PRS_{level}_HCO/Data Fields/{detector.upper()}_Cube"] = stored
            file.attrs[f"List_Cw_{detector}"] = [0, *NM[bands]]
            if level == "L1":
                file.attrs.update({f"ScaleFactor_{detector}": factor, f"Offset_{detector}": -1})
            else:
                file.attrs.update({f"L2Scale{detector}Min": 1, f"L2Scale{detector}Max": 1 + 65535 / factor})
        file[f"HDFEOS/SWATHS/PRS_{level}_PCO/Data Fields/Cube"] = np.ones((36, 54))

    file = save.hdf5(fill, "PRS.he5")
    data = load(file)
    assert_allclose(data.wavelengths, NM)
    assert_allclose(
        data.X, as_X(1 + CUBE / np.where(np.isin(range(BANDS), [0, 1, 2, 3, 5]), 100, 10)), rtol=1e-6
    )
    assert_allclose(load(file, variable="VNIR_Cube").wavelengths, NM[[0, 1, 2, 3, 5]])


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_the_caller_has_open_is_read_and_left_open(tmp_path, mode):
    save.on_disk(tmp_path, netcdf(CUBE, "y x band", scale_factor=2))
    with h5py.File(tmp_path / "data.nc", mode) as file:
        for source in (tmp_path / "data.nc", file, file["values"]):
            assert_array_equal(load(source).X, 2 * as_X(CUBE))
        assert file["values"][0, 0, 0] == CUBE[0, 0, 0]
    assert "closed" in str(refusal(file))


def test_a_file_can_be_written_again_after_it_was_read(tmp_path):
    gc.disable()
    try:
        for upload in (netcdf(CUBE, "y x band"), save.hdf5(anndata)):
            save.on_disk(tmp_path, upload)
            load(tmp_path / upload.name)
            with h5py.File(tmp_path / upload.name, "w") as file:
                assert not list(file)
    finally:
        gc.enable()


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("a.hdf", b"\x0e\x03\x13\x01", "HDF4.*h4toh5"),
        ("a.nc", b"CDF\x05", "CDF-5.*nccopy"),
        ("a.fits", b"SIMPLE  =                    T", "FITS.*astropy"),
        ("a.img", b"EHFA_HEADER_TAG", "ERDAS.*gdal_translate"),
        ("a.zarr/0.0", b"", "Zarr.*HDF5"),
        ("a.wdf", b"WDF1\x01", "Renishaw.*Export"),
    ],
)
@pytest.mark.parametrize("kind", [None, "cube", "matrix"])
def test_a_valid_format_that_is_not_read_is_named(name, start, words, kind):
    with pytest.raises(ValueError, match=words):
        load(Upload(name, start + bytes(600)), kind)
