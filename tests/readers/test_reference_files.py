"""Files from other projects, against the readings of established readers."""

import gzip
import json

import numpy as np
import pytest
from scipy import sparse

from nmfscope import load
from nmfscope.domains.cube.scene import find_scene
from nmfscope.readers.files import File, Upload
from nmfscope.readers.images import read_pictures
from nmfscope.readers.prose import read_prose
from nmfscope.readers.report import Report
from nmfscope.readers.sound import read_sound
from nmfscope.readers.sources import gather
from saved_as import refusal


def upload(path):
    return Upload(path.name, path.read_bytes())


def readings(shared, *folders):
    expected = json.loads((shared / "formats/expected.json").read_text("utf-8"))
    found = [
        (shared / "formats" / name, each["reading"])
        for name, each in expected.items()
        if name.startswith(folders)
    ]
    assert found
    return found


def test_cubes(shared):
    for path, expected in readings(shared, "envi", "geotiff"):
        uploads = [upload(each) for each in (path, path.with_suffix(".hdr")) if each.exists()]
        for source in (path, uploads):
            cube = find_scene(gather(source, Report()), None, None, None, None, Report()).read(
                slice(None), slice(None)
            )
            rows, columns, bands = expected["shape"]
            assert (cube.shape, cube.dtype.name) == ((rows, columns, bands), expected["dtype"]), path
            assert cube.sum(dtype=float) == pytest.approx(expected["sum"]), path
            assert cube[0, -1, 0] == expected["first_band_top_right"], path
            assert cube[rows // 2, columns // 2, -1] == expected["centre_pixel_last_band"], path
            if bands == 1:
                assert "one band" in str(refusal(source))
                continue
            data = load(source)
            assert (~data.kept_bands).sum() == expected.get("bad_bands", 0), path
            assert data.X.sum(dtype=float) == pytest.approx(cube[..., data.kept_bands].sum(dtype=float)), path
            if "wavelengths" in expected:
                assert data.wavelengths[[0, -1]].tolist() == expected["wavelengths"][1:3]


def test_images(shared):
    for path, expected in readings(shared, "image"):
        picture = next(read_pictures(File.on_disk(path)))
        has_alpha = expected["shape"][2:] == [4]
        pixels = np.dstack([picture.pixels, picture.alpha]) if has_alpha else picture.pixels.squeeze()
        assert list(pixels.shape) == expected["shape"], path
        assert pixels.sum(dtype=float) == pytest.approx(
            expected["sum"], rel=1e-3 * (path.suffix == ".jpg")
        ), path
        height, width = load(upload(path)).image_shape[:2]
        assert height / width == pytest.approx(pixels.shape[0] / pixels.shape[1], rel=0.01), path


def test_audio(shared):
    for path, expected in readings(shared, "audio"):
        sound = read_sound(File.on_disk(path), 0, np.inf, Report())
        tolerance = 0.01 if path.suffix in (".mp3", ".m4a") else 1e-6
        assert sound.rate == expected["rate"], path
        assert list(sound.waveform.shape) == pytest.approx(expected["shape"], rel=tolerance), path
        assert np.abs(sound.waveform).sum(dtype=float) == pytest.approx(expected["sum_abs"], rel=tolerance), (
            path
        )
        if len(sound.waveform) < 0.06 * sound.rate:
            assert "shorter than one window" in str(refusal(upload(path)))
        else:
            assert np.array_equal(load(upload(path)).waveform, sound.waveform), path


def test_matrices(shared):
    for path, expected in readings(shared, "mat", "mtx"):
        expected = expected.get("variables", {}).get("testdouble", expected)
        lowest = min(expected["min"], 0)
        if lowest:
            assert refusal(path).choice.option == "shift"
        X = sparse.csr_array(load(upload(path), shift=True).X).toarray() + lowest
        assert list(X.shape) == expected["shape"], path
        assert X.sum() == pytest.approx(expected["sum"]), path
        if "first_row" in expected:
            assert X[0].tolist() == expected["first_row"], path


def test_word_files(shared):
    for path, expected in readings(shared, "document"):
        lines = read_prose(File.on_disk(path), "docx", None, Report()).splitlines()
        assert sorted(lines) == sorted(expected["paragraphs"] + expected["table_cells"])
        assert load(upload(path)).kind == "documents"


@pytest.mark.parametrize(
    ("name", "kind", "shape", "layout"),
    [
        ("Pines.mat", "cube", (142, 21025), (145, 145)),
        ("Samson.mat", "cube", (156, 9025), (95, 95)),
        ("Hubble_33x33.mat", "cube", (100, 1089), (33, 33)),
        ("muufl_gulfport_beach.mat", "cube", (72, 3884), (51, 88)),
        ("CBCL.mat", "faces", (361, 2429), (19, 19)),
        ("orl_faces_pgm.zip", "faces", (10304, 400), (112, 92)),
    ],
)
def test_the_papers_images_open_without_options(shared, name, kind, shape, layout):
    data = load(upload(shared / "data" / name), kind)
    assert (data.X.shape, data.valid.shape if kind == "cube" else data.image_shape) == (shape, layout)


def test_samsons_references_line_up_with_its_pixels(shared):
    data = load(upload(shared / "data/Samson.mat"))
    model = data.reference_spectra @ data.reference_maps
    cosines = (model * data.X).sum(axis=0) / np.linalg.norm(model, axis=0) / np.linalg.norm(data.X, axis=0)
    assert cosines.mean() > 0.99


def test_swimmer_asks_only_for_its_shape(shared):
    file = upload(shared / "data/Swimmer.mat")
    answer = next(iter(refusal(file, "faces").choice.answers.values()))
    data = load(file, "faces", image_shape=answer)
    assert (data.image_shape, data.X.shape) == ((20, 11), (220, 256))


@pytest.mark.parametrize(
    ("name", "shape", "classes"), [("classic", (41681, 7094), 4), ("hitech", (10080, 2301), 6)]
)
def test_the_papers_count_matrices(shared, name, shape, classes):
    data = load(upload(shared / f"data/{name}.mat"))
    assert (data.kind, data.X.shape, len(set(data.labels))) == ("documents", shape, classes)


def test_the_corpus_of_json_lines(shared):
    file = upload(shared / "data/python_peps.jsonl.gz")
    records = [json.loads(line) for line in gzip.decompress(file.content).splitlines()]
    data = load(file)
    assert list(zip(data.labels, data.years, strict=True)) == [
        (each["label"], each["year"]) for each in records
    ]


@pytest.mark.filterwarnings("ignore:Chunk")
@pytest.mark.parametrize("name", ["Mary", "piano_chords", "bass", "drums"])
def test_the_papers_recordings(shared, name):
    from scipy.io import wavfile

    rate, samples = wavfile.read(shared / f"data/{name}.wav")
    data = load(upload(shared / f"data/{name}.wav"))
    assert data.rate == rate
    assert np.array_equal(data.waveform.squeeze() * 2**15, samples)
