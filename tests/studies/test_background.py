"""A video's background, against the true one."""

import io

import av
import numpy as np
import pytest

import nmfscope
from clips import TARGET_DB, clip, filmed, psnr
from nmfscope.export.bundle import bundle_files
from nmfscope.readers.files import Upload
from nmfscope.studies.separations.separation import separate


@pytest.mark.parametrize(
    ("photo", "light", "colour", "rank"),
    [
        ("china", "ramp", True, 2),
        ("flower", "ramp", False, 2),
        ("china", "wave", False, 3),
        ("flower", "steady", True, 1),
    ],
)
def test_reaches_the_target_with_as_many_parts_as_the_light_needs(photo, light, colour, rank):
    video, true = clip(photo, light, 1, colour, (45, 60))
    separation = separate(video, "background")
    background, foreground = separation.sources.values()
    assert psnr(background, true) > TARGET_DB and separation.result.settings.rank == rank
    np.testing.assert_allclose(background + foreground, video, atol=1e-6)
    assert foreground.min() < -0.1


def test_takes_the_pictures_of_a_film_with_sound():
    video, true = clip(colour=False, shape=(60, 80))
    film = Upload("film.mp4", filmed(video, sound=True, crf="15"))
    assert psnr(separate(film, "background").sources["background"], true) > TARGET_DB


def test_is_saved_continued_and_exported_with_its_masks():
    video, true = clip(shape=(45, 61), frames=40, seed=1)
    result = separate(video, "background").result
    further = nmfscope.open_run(io.BytesIO(result.to_bytes())).continued(3)
    assert further.objective[-1] == pytest.approx(result.objective[-1], rel=0.01)
    files = {name: make() for name, make in bundle_files(further).items()}
    masks, far = np.load(io.BytesIO(files["masks.npz"]))["masks"], np.abs(video - true).max(axis=3) > 0.06
    assert (masks & far).sum() > 0.85 * (masks | far).sum()
    for name, expected in {
        "background": true,
        "foreground": 0.5 + (video - true) / 2,
        "masks": masks[..., None],
    }.items():
        with av.open(io.BytesIO(files[f"{name}.mp4"])) as media:
            shown = np.array([frame.to_ndarray(format="rgb24") for frame in media.decode()]) / 255
            assert media.streams.video[0].average_rate == 15
        assert psnr(shown[:, :45, :61], expected) > 28

    bare = bundle_files(nmfscope.open_run(io.BytesIO(result.to_bytes(include_data=False))))
    assert bare["background.mp4"]() and bare["report.html"]() and "masks.mp4" not in bare
