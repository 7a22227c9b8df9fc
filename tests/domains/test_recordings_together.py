"""Mixtures beside their stems, tags before the sound, and files joined end to end."""

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import saved_as as save
from nmfscope import load
from nmfscope.readers.files import Upload

BASS, DRUMS, VOICE = np.random.default_rng(0).normal(0, [[0.1], [0.03], [0.06]], (3, 4000))
STEMS = {"bass": BASS, "drums": DRUMS, "voice": VOICE}
WHOLE = BASS + DRUMS + VOICE
TAG = b"ID3\x03\x00\x00\x00\x00\x10\x00" + bytes(2048)


def files(**waveforms):
    return [save.sound(f"{name}.wav", waveform) for name, waveform in waveforms.items()]


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ({"Mixture": WHOLE}, WHOLE),
        ({"take7": WHOLE}, WHOLE),
        ({"take7": BASS / 2 + 2 * DRUMS + VOICE}, BASS / 2 + 2 * DRUMS + VOICE),
        ({"mix": np.roll(WHOLE, 99)}, np.roll(WHOLE, 99)),
        ({"song_final_mix": np.tanh(20 * WHOLE) / 2}, np.tanh(20 * WHOLE) / 2),
        ({"backing": BASS + DRUMS}, WHOLE),
        ({"backing": BASS + DRUMS, "all": WHOLE}, WHOLE),
    ],
)
def test_a_mixture_stays_out_of_the_sum_of_its_stems(others, expected):
    data = load(files(**others, **STEMS))
    assert data.stem_names == tuple(STEMS)
    assert_allclose(data.waveform[:, 0], expected, atol=2e-4)
    assert all(f"{name}.wav" in save.notes(data) for name in others)


def test_a_stereo_mixture_of_mono_stems_is_known_too():
    panned = np.column_stack([BASS + DRUMS / 4 + VOICE, BASS / 3 + DRUMS + VOICE])
    data = load(files(take7=panned, **STEMS))
    assert data.stem_names == tuple(STEMS)
    assert_allclose(data.waveform, panned, atol=2e-4)


def test_stems_that_only_resemble_a_mixture_are_added():
    microphones = {"left": BASS + DRUMS / 9, "right": BASS + VOICE / 9, "centre": BASS}
    for stems in (microphones, {"drum_mix": DRUMS, "bass": BASS}, {"a": BASS, "b": BASS, "c": 0 * BASS}):
        assert_allclose(load(files(**stems)).waveform[:, 0], sum(stems.values()), atol=2e-4)


def test_a_mixture_among_the_true_stems_is_none_of_them():
    assert load(files(song=WHOLE), true_stems=files(song=WHOLE, **STEMS)).stem_names == tuple(STEMS)


def tone(hertz, seconds, rate=16_000):
    return 0.4 * np.sin(2 * np.pi * hertz * np.arange(seconds * rate) / rate)


def aac(name, waveform, rate):
    def write(buffer):
        with av.open(buffer, "w", format="adts") as media:
            track = media.add_stream("aac", rate, layout="mono")
            frame = av.AudioFrame.from_ndarray(waveform[None].astype("f4"), "fltp", "mono")
            frame.sample_rate = rate
            media.mux([*track.encode(frame), *track.encode(None)])

    return save.written(name, write)


@pytest.mark.parametrize("name", ["a.flac", "a.aac", "a.mp3", "a.wav", "a.ogg"])
def test_tags_around_any_format_change_nothing(name):
    file = (aac if name == "a.aac" else save.sound)(name, tone(440, 1), 16_000)
    tagged = load(Upload(name, TAG + TAG + file.content + (TAG if name == "a.mp3" else b"")))
    assert_array_equal(tagged.X, load(file).X)
    assert not tagged.notes


@pytest.mark.parametrize(
    ("name", "between", "rate"),
    [
        ("a.mp3", b"", 16_000),
        ("a.mp3", TAG, 16_000),
        ("a.mp3", b"TAG".ljust(128), 22_050),
        ("a.ogg", b"", 16_000),
    ],
    ids=["bare", "tagged", "two rates", "ogg"],
)
def test_files_joined_end_to_end_are_read_whole(name, between, rate):
    first, second = save.sound(name, tone(440, 1), 16_000), save.sound(name, tone(1320, 2, rate), rate)
    data = load(Upload(name, first.content + between + second.content))
    assert data.duration == pytest.approx(3, abs=0.25)
    assert data.hertz[data.X[:, [20, -20]].argmax(axis=0)] == pytest.approx([440, 1320], abs=16)
    assert "joined end to end" in save.notes(data)
    assert "damaged" not in save.notes(data)
