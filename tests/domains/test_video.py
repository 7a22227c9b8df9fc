"""Films as people save them, and what is said about the reading."""

import io

import numpy as np
import pytest
from PIL import Image

import nmfscope
from clips import clip, filmed, psnr
from nmfscope import InputError
from nmfscope.domains.video import encode
from nmfscope.domains.video.decode import frames
from nmfscope.readers.files import Upload

VIDEO = clip(shape=(48, 64), frames=30)[0]
GREY = VIDEO[..., 1]
MP4 = Upload("a.mp4", filmed(VIDEO, crf="10", g="8"))


def as_image(frame):
    return Image.fromarray((frame * 255).round().astype(np.uint8))


def gif(video):
    first, *rest = map(as_image, video)
    first.save(buffer := io.BytesIO(), "gif", save_all=True, append_images=rest, duration=70)
    return buffer.getvalue()


def said(data):
    return " ".join(data.notes)


def nearest(found):
    """For each frame, the number of the one in VIDEO that it is most like."""
    return [int(np.abs(VIDEO - frame).mean(axis=(1, 2, 3)).argmin()) for frame in found]


FILMS = {
    "a.mp4": lambda: MP4.content,
    "a.mov": lambda: filmed(VIDEO, "mov", crf="10"),
    "a.avi": lambda: filmed(VIDEO, "avi", "mpeg4", bf="2", qmax="2"),
    "a.webm": lambda: filmed(VIDEO, "webm", "libvpx", b="2M"),
    "a.gif": lambda: gif(VIDEO),
    "misnamed.dat": lambda: filmed(VIDEO, "matroska", pixels="yuv420p10le", crf="10"),
}


@pytest.mark.parametrize("name", FILMS)
def test_a_film_keeps_its_size_and_every_frame_in_order(name):
    data = nmfscope.load(Upload(name, FILMS[name]()))
    assert (data.kind, data.frame_shape, data.notes) == ("video", (48, 64, 3), ())
    assert data.rate == pytest.approx(15, rel=0.05)
    assert nearest(frames(data)) == list(range(30)) and psnr(frames(data), VIDEO) > 28


@pytest.mark.parametrize("name", FILMS)
def test_a_segment_is_thinned_to_the_right_frames(name):
    data = nmfscope.load(Upload(name, FILMS[name]()), "video", segment="0.65-", frames=3)
    assert nearest(frames(data)) == [10, 17, 24] and "Kept 3 of 20 frames" in said(data)
    assert (data.rate, data.offset) == pytest.approx((15 / 7, 10 / 15), rel=0.06)


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_phone_clip_comes_out_upright(turns):
    stored = np.ascontiguousarray(np.rot90(VIDEO, -turns, (1, 2)))
    data = nmfscope.load(Upload("phone.mov", filmed(stored, "mov", rotation=90 * turns, crf="10")))
    assert psnr(frames(data), VIDEO) > 28 and "upright" in said(data)


def test_a_film_with_sound_stays_a_recording_unless_its_pictures_are_asked_for():
    for film in (
        Upload("a.mp4", filmed(VIDEO, sound=True)),
        Upload("a.avi", filmed(VIDEO, "avi", sound=True)),
    ):
        heard = nmfscope.load(film)
        assert heard.kind == "audio" and heard.waveform.any() and "open it as a video" in said(heard)
        assert list(heard.choices[0].answers) == ["audio", "video"]
        assert nmfscope.load(film, frames=10).kind == nmfscope.load(film, "video").kind == "video"
    with pytest.raises(InputError, match="no sound track"):
        nmfscope.load(MP4, "audio")


def test_a_recording_with_cover_art_is_no_video():
    import av

    with av.open(buffer := io.BytesIO(), "w", format="mp4") as media:
        cover, voice = media.add_stream("mjpeg"), media.add_stream("aac", 16000, layout="mono")
        cover.width, cover.height, cover.pix_fmt = 64, 48, "yuvj420p"
        cover.disposition = av.stream.Disposition.attached_pic.value
        block = av.AudioFrame.from_ndarray(np.sin(np.arange(16000, dtype=np.float32))[None], "fltp", "mono")
        block.sample_rate = 16000
        media.mux([*cover.encode(av.VideoFrame.from_image(as_image(VIDEO[0]))), *cover.encode()])
        media.mux([*voice.encode(block), *voice.encode()])
    song = Upload("song.m4a", buffer.getvalue())
    assert (data := nmfscope.load(song)).kind == "audio" and not data.choices and "film" not in said(data)
    with pytest.raises(InputError, match="no moving pictures"):
        nmfscope.load(song, "video")


def test_photos_are_frames_only_when_asked(tmp_path):
    for number, frame in enumerate(GREY[:12]):
        as_image(frame).save(tmp_path / f"frame {number}.png")
    as_image(GREY[0, :9]).save(tmp_path / "thumbnail.png")
    (tmp_path / "frame 99.png").write_bytes(b"\x89PNG broken")
    assert nmfscope.load(tmp_path).kind == nmfscope.load(Upload("still.gif", gif(VIDEO[:1]))).kind == "faces"
    data = nmfscope.load(tmp_path, "video")
    np.testing.assert_allclose(frames(data), GREY[:12], atol=0.002)
    assert all(each in said(data) for each in ("frame 99.png", "1 picture of another size", "Assumed 15"))


@pytest.mark.parametrize(
    ("array", "options", "expected"),
    [
        (VIDEO, {}, VIDEO),
        ((GREY * 255).round().astype(np.uint8), {}, GREY),
        (VIDEO.transpose(0, 3, 1, 2), {}, VIDEO),
        (GREY.transpose(1, 2, 0), {"frame_axis": 2}, GREY),
        (GREY * 4000, {}, GREY / GREY.max()),
    ],
)
def test_arrays(array, options, expected):
    np.testing.assert_allclose(frames(nmfscope.load(array, "video", **options)), expected, atol=0.002)


def test_gaps_are_filled_and_counted():
    holed = GREY.copy()
    holed[3, 0, :5] = np.nan
    data = nmfscope.load(holed, "video")
    np.testing.assert_allclose(frames(data)[3, 0, :5], np.nanmedian(holed[:, 0, :5], axis=0))
    assert "Filled 5 missing" in said(data)


def test_a_long_large_clip_is_thinned_and_shrunk_and_says_so(monkeypatch):
    for name, value in {"KEPT_WHOLE": 50_000, "REDUCED_TO": 23_040, "USUAL_FRAMES": 10}.items():
        monkeypatch.setattr(encode, name, value)
    monkeypatch.setenv("NMFSCOPE_MAX_VALUES", "30000")
    data = nmfscope.load(MP4)
    assert (data.frame_shape, data.X.shape[1], data.rate) == ((24, 32, 3), 10, pytest.approx(5))
    assert "Kept 10 of 30 frames" in said(data) and "from 48 x 64 to 24 x 32" in said(data)
    with pytest.raises(InputError, match="smaller size or fewer frames"):
        nmfscope.load(MP4, size=64, frames=30)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (Upload("a.mp4", MP4.content[:900]), {}, "can't be read as a video"),
        (Upload("a.mp4", b"ffconcat version 1.0\nfile other.mp4\n"), {}, "does not begin like one"),
        (Upload("still.gif", gif(VIDEO[:1])), {}, "gives 1 frame"),
        (MP4, {"segment": "9-10"}, "lasts 2.00 s"),
        (MP4, {"rate": 0}, "option rate"),
        (GREY[0], {}, "frames x rows x columns"),
        (0 * GREY, {}, "nothing to factorize"),
    ],
)
def test_refusals_give_the_cause(source, options, cause):
    with pytest.raises(InputError, match=cause):
        nmfscope.load(source, "video", **options)


def test_a_film_that_is_cut_short_gives_what_is_there():
    whole = filmed(VIDEO, "avi", "mjpeg", "yuvj420p")
    data = nmfscope.load(Upload("a.avi", whole[: len(whole) * 2 // 3]))
    assert 10 < data.X.shape[1] < 25 and "cut short" in said(data)


def test_a_moving_camera_is_told_from_moving_things():
    wide = clip(shape=(96, 160), frames=24, colour=False)[0]
    shake = np.random.default_rng(0).integers(0, 5, (24, 2))
    zoom = [
        as_image(frame).resize((112, 80), box=(t, t / 2, 160 - t, 96 - t / 2)) for t, frame in enumerate(wide)
    ]
    for moves, video in [
        (False, wide),
        (False, 0.5 + 0.01 * np.random.default_rng(0).standard_normal(wide.shape)),
        (True, [frame[:, t // 3 : t // 3 + 128] for t, frame in enumerate(wide)]),
        (True, [frame[y : y + 90, x : x + 150] for frame, (y, x) in zip(wide, shake, strict=True)]),
        (True, zoom),
    ]:
        data = nmfscope.load(np.array(video), "video")
        assert data.camera_moves == ("camera seems to move" in said(data)) == moves
