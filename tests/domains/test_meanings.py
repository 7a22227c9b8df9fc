"""What the factors of cubes, images and documents are taken to mean."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from PIL import Image
from scipy import sparse

import nmfscope
from nmfscope.domains import decoding
from nmfscope.domains.cube import decode as cube
from nmfscope.domains.cube import figures as cube_figures
from nmfscope.domains.documents import decode as documents
from nmfscope.domains.documents.data import DocumentsData
from nmfscope.domains.faces import decode as faces
from nmfscope.domains.faces.pixels import photo_columns
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.domains.measures import relative_error
from nmfscope.domains.parts import Parts
from nmfscope.plotting.palette import rgb
from nmfscope.readers.files import Upload


def table_of(parts, name):
    return list(csv.reader(io.StringIO(decoding.decoded_files(parts)[name]().decode("utf-8-sig"))))


def test_the_generated_scene_is_found_and_named(solved):
    parts = solved("mixed-scene").parts()
    found = cube.matches(parts.W, parts.data.reference_spectra)
    assert max(match.angle for match in found) < 1.5
    assert cube.abundance_errors(parts, found).max() < 0.01
    assert sorted(decoding.component_names(parts)) == sorted(parts.data.reference_names)


def test_matching_ignores_order_and_scale(solved):
    data, order, scale = solved("mixed-scene").data, [3, 0, 4, 1, 2], np.array([0.1, 5, 1, 30, 2])
    parts = Parts(data, data.reference_spectra[:, order] * scale, data.reference_maps[order] / scale[:, None])
    found = cube.matches(parts.W, data.reference_spectra)
    assert [match.reference for match in found] == order
    assert cube.abundance_errors(parts, found).max() < 1e-6
    np.testing.assert_allclose(cube.spectra(parts) @ cube.abundances(parts), parts.W @ parts.H)


def test_two_components_never_share_a_reference():
    found = cube.matches(np.array([[1, 1], [0, 0.1]]), np.eye(2))
    assert [(match.reference, round(match.angle, 1)) for match in found] == [(0, 0), (1, 84.3)]


def test_spectra_break_where_bands_are_left_out():
    data = nmfscope.load("sample:mixed-scene", bin=10, drop_bands="40-41")
    line = decoding.overview(nmfscope.factorize(data, 2, max_iter=1).parts())[1].lines[0]
    (gap,) = np.flatnonzero(np.isnan(line.y))
    assert (line.x[gap - 1], line.x[gap + 1]) == tuple(data.wavelengths[[38, 41]])


def test_exported_spectra_can_be_read_back_as_references(solved):
    parts = solved("mixed-scene").parts()
    upload = Upload("spectra.csv", decoding.decoded_files(parts)["spectra.csv"]())
    data = nmfscope.load("sample:mixed-scene", bin=10, reference=upload)
    assert list(data.reference_names) == decoding.component_names(parts)
    assert cube.mean_angle(parts.W, data.reference_spectra) < 0.01


def test_maps_keep_their_place_on_the_ground(tmp_path):
    random = np.random.default_rng(0)
    values = np.einsum("bk,kyx->byx", random.random((8, 2)), random.random((2, 12, 16))).astype("float32")
    values[:, 4:6, 6:8] = -9999
    place = {"crs": "EPSG:32616", "transform": rasterio.Affine(20, 0, 500_000, 0, -20, 4_480_000)}
    with rasterio.open(
        tmp_path / "in.tif", "w", "GTiff", 16, 12, 8, dtype="float32", nodata=-9999, **place
    ) as file:
        file.write(values)
    parts = nmfscope.factorize(
        nmfscope.load(tmp_path / "in.tif", "cube", crop="2:12, 4:16", bin=2), 2
    ).parts()
    files = decoding.decoded_files(replace(parts, own_names=["Soil", ""]))
    with rasterio.open(io.BytesIO(files["abundances.tif"]())) as file:
        assert (file.crs.to_epsg(), file.descriptions) == (32616, ("Soil", "Material 2"))
        assert file.transform == rasterio.Affine(40, 0, 500_080, 0, -40, 4_479_960)
        maps = file.read()
    assert np.argwhere(np.isnan(maps[0])).tolist() == [[1, 1]]
    pixel = values[:, 8:10, 6:8].mean(axis=(1, 2))
    np.testing.assert_allclose(cube.spectra(parts) @ maps[:, 3, 1], pixel, rtol=0.05)

    dominant = np.asarray(Image.open(io.BytesIO(files["dominant-material.png"]())))
    assert dominant[1, 1, 3] == 0
    assert tuple(dominant[3, 1, :3]) == rgb(maps[:, 3, 1].argmax())
    lines = {line.name: line.y for line in cube_figures.pixel(parts, 3, 1)[0].lines}
    np.testing.assert_allclose(lines["Measured"], pixel, rtol=1e-5)
    assert cube_figures.pixel(parts, 1, 1) == []


@pytest.mark.parametrize("colour", [False, True])
def test_a_new_photo_is_expressed_in_the_parts(colour, tmp_path):
    random, shape = np.random.default_rng(1), (10, 8, 3) if colour else (10, 8)
    shapes = (random.random((3, *shape)) > 0.6) / 3
    for number, weights in enumerate(random.random((13, 3))):
        Image.fromarray((255 * np.tensordot(weights, shapes, 1)).astype(np.uint8)).save(
            tmp_path / f"{number}.png"
        )
    new, *known = sorted(tmp_path.iterdir())
    parts = nmfscope.factorize(nmfscope.load(known, "faces", colour=colour), 3).parts()
    weights = faces.weights_for(parts.W, photo_columns(new, parts.data)[:, 0])
    rebuilt = faces.images(parts.data, parts.W @ weights[:, None])[0]
    assert np.abs(rebuilt.astype(int) - np.asarray(Image.open(new))).max() <= 3
    assert (
        np.asarray(Image.open(io.BytesIO(decoding.decoded_files(parts)["parts/01-part-1.png"]()))).shape
        == shape
    )

    levels = faces.as_levels(parts, weights)
    assert faces.at_levels(parts, weights, {0: 0, 1: levels[1]}).tolist() == [0, *weights[1:]]
    centred = parts.data.X - parts.data.X.mean(axis=1, keepdims=True)
    assert abs(faces.eigenfaces(parts.data)[:, 0] @ np.linalg.svd(centred)[0][:, 0]) > 0.999


def test_stains_are_those_that_the_sample_was_made_with(solved):
    parts = solved("stained-tissue").parts()
    assert cube.mean_angle(parts.W, np.array([[0.65, 0.78, 0.29], [0.07, 0.62, 0.25]]).T) < 1
    # Stains filter the light, so their pictures multiply.
    product = faces.layer(parts, 0) / 255 * faces.layer(parts, 1)
    assert np.abs(product - faces.original_photo(parts.data)).mean() < 8


@pytest.fixture
def two_topics():
    W, H = np.array([[10.0, 10], [3, 0], [0, 3], [1, 0]]), np.array([[4.0, 0, 5], [0, 2, 5]])
    data = DocumentsData(
        X=sparse.csc_array(W @ H),
        name="",
        vocabulary=("common", "cats", "dogs", "purr"),
        word_counts=np.ones(4),
        weighting="counts",
        titles=("a", "b", "c"),
        labels=("x", "y", "x"),
        years=(2001, None, 2002),
    )
    return Parts(data, W, H)


def test_relevance_goes_from_frequent_to_distinctive(two_topics):
    def order(relevance):
        return np.argsort(-documents.word_scores(two_topics, [0], relevance)[0]).tolist()

    assert order(1) == [0, 1, 3, 2]
    assert order(0) == [1, 3, 0, 2]


def test_documents_mixtures_and_their_table(two_topics):
    assert documents.top_documents(two_topics, 0, 5).tolist() == [0, 2]
    labels, means = documents.by_group(two_topics, two_topics.data.labels)
    assert labels == ["x", "y"]
    np.testing.assert_allclose(means[0], [(1 + 14 / 27) / 2, 0])
    rows = table_of(replace(two_topics, own_names=["Cats", "Dogs"]), "document-topics.csv")
    assert rows[0] == ["document", "label", "year", "Cats", "Dogs"]
    assert rows[2] == ["b", "y", "", "0", "1"]
    assert table_of(two_topics, "topic-words.csv")[2] == ["cats", "0.2142857", "0"]


@pytest.mark.parametrize("store", [np.array, sparse.csc_array])
@pytest.mark.parametrize("corner", [2.0, np.nan])
def test_the_error_leaves_out_missing_entries(store, corner):
    X, W, H = np.array([[corner, 0], [3, 1]]), np.array([[1.0], [2]]), np.array([[1.0, 0.5]])
    expected = np.sqrt(np.nansum((X - W @ H) ** 2) / np.nansum(X**2))
    assert relative_error(Parts(MatrixData(X=store(X), name=""), W, H)) == pytest.approx(expected)


def test_given_references_leave_the_files_own_their_names_and_abundance_errors(solved, tmp_path):
    result = solved("mixed-scene")
    data = nmfscope.load(
        "sample:mixed-scene", reference=Upload("card.csv", b"nm,Card\n300,1\n1500,1\n2600,1")
    )
    replace(result, data=data).save(tmp_path / "run.nmf")
    _, before = cube_figures.comparison(result.parts())
    _, given, own = cube_figures.comparison(nmfscope.open_run(tmp_path / "run.nmf").parts())
    assert (given.rows[0][1], len(given.header)) == ("Card", 3)
    assert own.header[-1] == "Abundance error (RMS)"
    assert [row[1:] for row in own.rows] == [row[1:] for row in before.rows]
    assert "Water" in [row[0] for row in own.rows]


def test_a_maps_scale_gives_back_its_abundances_and_the_legend_its_materials(solved):
    parts = solved("mixed-scene").parts()
    maps, amounts = decoding.overview(parts)[0], cube.abundances(parts)
    for tile, key, own in zip(maps.tiles, maps.keys, amounts, strict=True):
        stops = [sum(bytes.fromhex(ink[1:])) for ink in key.colours]
        top = float(key.ends[1].removeprefix("≥ "))
        read = np.interp(tile.sum(axis=2).ravel(), stops, np.linspace(0, top, len(stops)))
        np.testing.assert_allclose(read, np.minimum(own, top), atol=0.03)
    picture, _, legend = cube_figures.scene_pictures(parts, 1)["dominant-material"]
    assert dict(zip(legend.colours, legend.names, strict=True))[f"#{bytes(picture[72, 27]).hex()}"] == "Water"


def test_the_legend_says_where_materials_share_a_colour(solved):
    data = solved("mixed-scene").data
    parts = Parts(data, np.ones((len(data.X), 13)), np.eye(13)[:, np.arange(data.X.shape[1]) % 13])
    parts = replace(parts, data=replace(data, reference_spectra=None))
    legend = cube_figures.scene_pictures(parts, 1)["dominant-material"].key
    assert legend.names[:2] == ["Material 1 or Material 13", "Material 2"]
