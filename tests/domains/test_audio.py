import av
import numpy as np
import pytest
from numpy.testing import assert_allclose

import saved_as as save
from nmfscope import load
from nmfscope.domains.audio.spectrogram import istft, stft
from nmfscope.readers.files import Upload
from saved_as import notes, refusal


def tone(seconds=1.0, rate=8000, hertz=500):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)


def strongest_hertz(data):
    return data.X.sum(axis=1).argmax() * data.rate / data.window


def encoded(name, container, codec, waveform, **options):
    def write(buffer):
        with av.open(buffer, "w", format=container, options=options) as file:
            track = file.add_stream(codec, rate=48000, layout="mono")
            frame = av.AudioFrame.from_ndarray(waveform[None].astype(np.float32), "flt", "mono")
            frame.sample_rate, frame.pts = 48000, 0
            file.mux([*track.encode(frame), *track.encode(None)])

    return save.written(name, write)


FORMS = {
    **{
        suffix: lambda x, suffix=suffix: save.sound(f"a.{suffix}", x, 48000)
        for suffix in ("wav", "flac", "ogg", "mp3", "aiff")
    },
    "m4a": lambda x: encoded("a.m4a", "ipod", "aac", x),
    "aac": lambda x: encoded("a.aac", "adts", "aac", x),
    "webm from a browser": lambda x: encoded("a.webm", "webm", "libopus", x, live="1"),
    "webm named wav": lambda x: encoded("a.wav", "webm", "libopus", x),
    "mp3 without an index": lambda x: encoded("a.mp3", "mp3", "libmp3lame", x, write_xing="0"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format(form):
    file = FORMS[form](np.concatenate([tone(0.5, 48000), tone(0.5, 48000, 1000)]))
    whole, late = load(file), load(file, segment="0.6-0.9")
    assert (whole.kind, whole.rate, whole.window, whole.hop) == ("audio", 48000, 3072, 768)
    assert whole.duration == pytest.approx(1, abs=0.06) == late.duration
    assert np.sqrt(np.mean(whole.waveform**2)) == pytest.approx(0.5**1.5, rel=0.1)
    assert (strongest_hertz(late), late.waveform.shape, late.offset) == (1000, (14400, 1), 0.6)


@pytest.mark.parametrize(
    ("channels", "rate", "length"), [(1, 8000, 4001), (2, 44100, 9999), (6, 11025, 3333)]
)
def test_the_transform_gives_back_every_channel_and_sample(channels, rate, length):
    waveform = np.random.default_rng(0).uniform(-1, 1, (length, channels))
    data = load(save.sound("a.wav", waveform, rate, subtype="FLOAT"))
    spectrum = stft(data.waveform, data.window, data.hop)
    assert data.rate == rate
    assert_allclose(data.X, np.abs(spectrum).mean(axis=0), rtol=1e-5)
    assert_allclose(istft(spectrum, data.window, data.hop, length), waveform, atol=1e-5)


def test_channels_that_cancel_are_still_analysed():
    stereo = load(save.sound("a.wav", np.column_stack([tone(), -tone()]), subtype="FLOAT"))
    assert_allclose(stereo.X, load(save.sound("a.wav", tone(), subtype="FLOAT")).X, atol=1e-5)


@pytest.mark.parametrize("beta", [0, 0.5, 1, 2])
def test_digital_silence_stays_finite(beta):
    from nmfscope import factorize

    data = load(
        save.sound("a.wav", np.concatenate([np.zeros(2000), tone(0.3), np.zeros(2000), tone(0.3, hertz=900)]))
    )
    assert not data.X[:, 0].any()
    result = factorize(data, 2, algorithm="mu", beta=beta, max_iter=5)
    assert np.isfinite(result.objective).all()
    assert result.objective[-1] < result.objective[0]


def test_what_cannot_be_analysed_is_refused():
    assert "silent" in str(refusal(save.sound("a.wav", np.zeros(8000))))
    assert "shorter than one window" in str(refusal(save.sound("a.wav", tone(0.01))))
    file = save.sound("a.wav", tone())
    assert "lasts 1.00 s" in str(refusal(file, segment="5-6"))
    assert "128 or less" in str(refusal(file, window="256", hop="200"))


def test_a_long_recording_offers_its_segments():
    file = save.sound("a.wav", np.concatenate([tone(60, 2000, 250), tone(30, 2000, 500)]), 2000)
    data = load(file)
    assert (len(data.waveform), data.duration, strongest_hertz(data)) == (120_000, 90, 250)
    assert "0 to 60 s of 90 s" in notes(data)
    assert strongest_hertz(load(file, segment=data.choices[0].answers["Minute 2"])) == 500
    assert len(load(file, segment="1:10-1:20").waveform) == 20_000
    assert len(load(file, segment="all").waveform) == 180_000


@pytest.mark.parametrize("suffix", ["wav", "flac"])
def test_a_recording_cut_short_is_used_with_a_note(suffix):
    content = save.sound(f"a.{suffix}", tone(4)).content
    data = load(Upload(f"a.{suffix}", content[: len(content) // 2]))
    assert 1 < data.duration < 2.1
    assert "cut short" in notes(data) or "damaged" in notes(data)


def test_a_wav_whose_length_was_never_filled_in():
    content = save.sound("a.wav", tone()).content
    assert len(load(Upload("a.wav", content[:40] + bytes(4) + content[44:])).waveform) == 8000


def test_stems_are_added_or_given_beside_the_mix():
    low, high = (
        save.sound("low.wav", tone(), subtype="FLOAT"),
        save.sound("high.wav", tone(0.5, 16000, 900) / 2, 16000),
    )
    mixed = load([low, high])
    assert (mixed.stem_names, mixed.rate, mixed.true_stems.shape) == (("low", "high"), 16000, (2, 16000, 1))
    assert_allclose(mixed.true_stems.sum(axis=0), mixed.waveform)
    given = load(save.sound("mix.wav", mixed.waveform, 16000), true_stems=[low, high])
    assert_allclose(given.true_stems, mixed.true_stems)
    assert "don't add up" not in notes(given)
    assert "don't add up" in notes(load(low, true_stems=high))
