"""Notes, stems, groups and separation by example."""

import io
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import nmfscope
from nmfscope.domains.audio import playback
from nmfscope.domains.audio.decode import names, notes, regrouped, sources
from nmfscope.domains.audio.figures import overview, piano_roll
from nmfscope.domains.audio.patterns import pattern_sound
from nmfscope.domains.audio.pitch import hertz, notes_of
from nmfscope.domains.audio.spectrogram import default_window, magnitudes
from nmfscope.domains.audio.stems import Separator, si_sdr
from nmfscope.domains.decoding import decoded_files
from nmfscope.domains.writing import numbered
from nmfscope.studies.separations.by_example import (
    REST,
    clip_example,
    known_solos,
    separate_by_example,
    stretch_example,
)
from recordings import recording
from targets import gains


def heard(content):
    return soundfile.read(io.BytesIO(content), always_2d=True)


def tone(note, rate, strengths=(1, 0.5, 0.3, 0.2), seconds=0.4):
    phase = 2 * np.pi * hertz(note) * np.arange(int(seconds * rate)) / rate
    return 0.2 * sum(strength * np.sin(harmonic * phase) for harmonic, strength in enumerate(strengths, 1))


@pytest.fixture(scope="module")
def trio():
    return nmfscope.load("sample:trio")


@pytest.mark.parametrize("rate", [16_000, 44_100])
@pytest.mark.parametrize(
    "strengths", [(1,), (1, 0.5, 0.3, 0.2), (0.3, 1, 0.5, 0.3, 0.2), (1, 0, 0.6, 0, 0.4)]
)
def test_tones_get_their_note_in_the_right_octave_and_noise_gets_none(rate, strengths):
    played, window = list(range(40, 90, 7)), default_window(rate)
    sounds = [*(tone(note, rate, strengths) for note in played), np.random.default_rng(0).normal(size=rate)]
    W = np.column_stack(
        [magnitudes(sound[:, None], window, window // 4)[:, 3:-3].mean(axis=1) for sound in sounds]
    )
    assert notes_of(W, rate, window) == [*played, None]


def test_drums_get_no_note_and_a_sharp_keeps_its_name_in_a_file(solved):
    assert notes(solved("kit").parts()) == [None] * 3
    assert numbered(["F#2", "F2", "bass: C#3 (2)"]) == ["01-f-sharp-2", "02-f2", "03-bass-c-sharp-3-2"]


def test_the_piano_roll_plays_the_tune(solved):
    (roll,) = piano_roll(solved("piano").parts())
    assert list(roll.y.ticks.values()) == ["C4", "D4", "E4", "G4"]
    columns = ((0.25 + 0.4 * np.arange(5)) / roll.x.span[1] * roll.values.shape[1]).astype(int)
    rows = roll.values.sum(axis=2)[:, columns].argmax(axis=0)
    assert (roll.y.span[1] - 0.5 - rows).tolist() == [64, 62, 60, 62, 64]


@pytest.mark.parametrize(
    ("channels", "rate", "length"), [(1, 8000, 4001), (2, 44_100, 22_051), (3, 11_025, 5000)]
)
def test_stems_add_up_to_the_input(channels, rate, length):
    waveform = np.random.default_rng(0).uniform(-1, 1, (length, channels))
    waveform[: length // 3] = 0
    result = nmfscope.factorize(
        nmfscope.load(recording(waveform, rate)), 3, algorithm="hals", beta=2, max_iter=5
    )
    result.W[:20] = 0  # where the model is silent, the sound must still go somewhere
    stems = [
        heard(make()) for name, make in decoded_files(result.parts()).items() if name.startswith("stems/")
    ]
    assert [(stem.shape, own_rate) for stem, own_rate in stems] == [((length, channels), rate)] * 3
    assert np.linalg.norm(sum(stem for stem, _ in stems) - waveform) < 1e-3 * np.linalg.norm(waveform)


def test_the_mixers_tracks_add_up_to_its_mix(solved):
    parts = solved("piano").parts()
    mix, separated = playback.of_mix(parts.data), playback.of_sources(parts)
    total = sum(heard(track.sound)[0] for track in separated.tracks)
    np.testing.assert_allclose(total, heard(mix.tracks[0].sound)[0], atol=3e-4)
    assert np.abs(separated.layers[1:].sum(axis=0)[separated.layers[0] > 0] - 255.0).max() <= 3
    assert not separated.note


def test_a_mixer_that_runs_out_of_room_says_what_it_gave_up(solved, monkeypatch):
    monkeypatch.setattr(playback, "MOST_TRACKS", 3)
    monkeypatch.setattr(playback, "MOST_SAMPLES", 3 * 110_250)
    found = playback.of_sources(solved("piano").parts())
    assert (found.tracks[2].name, found.tracks[2].components) == ("The other 3", (2, 3, 4))
    sound, rate = heard(found.tracks[0].sound)
    assert (len(sound), rate) == (110_250, 11_025)
    assert "at 11 kHz, for its first 10 s" in found.note


def test_a_convolutive_run_tells_a_rising_from_a_falling_tune_and_plays_each():
    """They have the same three notes, so no spectrum can tell them apart."""
    rate, stems = 8000, np.zeros((2, 64_000, 1))
    tunes = [
        np.concatenate([tone(note, rate, (1,), 0.128) for note in order])
        for order in ((69, 76, 83), (83, 76, 69))
    ]
    for place, which in enumerate([0, 1, 1, 0, 0, 1, 0, 1, 1, 0]):
        stems[which, 1024 + 6144 * place :][: len(tunes[which]), 0] = tunes[which]
    data = nmfscope.load(recording(stems.sum(axis=0), rate), hop=256)
    options = {"algorithm": "conv-mue", "beta": 1, "lags": 16, "init": "random", "max_iter": 150}
    parts = min(
        (nmfscope.factorize(data, 2, seed=seed, **options) for seed in range(4)), key=lambda run: run.fit[-1]
    ).parts()
    files = decoded_files(parts)
    found = [heard(make())[0] for name, make in files.items() if name.startswith("stems/")]
    assert min(max(si_sdr(each, stem) for each in found) for stem in stems) > 15
    assert sum(name.startswith("patterns/") for name in files) == len(overview(parts, [0, 1])[1].tiles) == 2

    def rise(sound):
        X = magnitudes(sound, 512, 256)
        pitches = X.argmax(axis=0)[X.max(axis=0) > 0.4 * X.max()]
        return 12 * np.log2(pitches[-1] / pitches[0])

    assert sorted(rise(pattern_sound(parts, k)) for k in range(2)) == pytest.approx([-14, 14], abs=1)


def test_groups_make_sources_and_a_remix(solved):
    parts = solved("piano").parts()
    before = names(parts)
    grouped = replace(parts, own_names=regrouped(parts, [0, 2], "low: notes"))
    groups = sources(grouped)
    assert groups[:2] == [("low notes", [0, 2]), (before[1], [1])]
    assert regrouped(grouped, [0, 2], "") == [""] * 5
    separator, source = Separator(parts), heard(decoded_files(grouped)["sources/01-low-notes.wav"]())[0]
    np.testing.assert_allclose(source, separator.stem([0]) + separator.stem([2]), atol=1e-6)
    remix = separator.remix([[0, 2], [1], [3, 4]], [0.5, 2, 0])
    np.testing.assert_allclose(remix, source / 2 + 2 * separator.stem([1]), atol=1e-6)
    assert not separator.remix([[0]], [0]).any()


def test_si_sdr_ignores_the_level():
    truth, other = np.array([1.0, 0]), np.array([0, 0.1])
    assert si_sdr(3 * (truth + other), truth) == pytest.approx(20)
    assert (si_sdr(truth, truth), si_sdr(0 * truth, truth), si_sdr(truth, 0 * truth)) == (100, -100, -100)


def test_the_trio_separates_by_its_solos(trio):
    together = nmfscope.load("sample:trio", segment=(13.5, 22))
    found = gains(separate_by_example(together, known_solos(trio)).parts())
    assert set(found) == {"drums", "bass", "flute"}
    assert min(found.values()) > 12


def test_one_example_is_pulled_out_of_the_rest(trio):
    found = gains(separate_by_example(trio, [stretch_example(trio, "flute", 9, 13)]).parts())
    assert set(found) == {"flute", REST}
    assert found["flute"] > 15


def test_a_clip_may_have_another_rate(trio):
    example = clip_example("tone", recording(tone(69, 48_000), 48_000))
    assert notes_of(example.spectrogram(trio).mean(axis=1, keepdims=True), trio.rate, trio.window) == [69]


def test_examples_that_teach_nothing_are_refused(trio):
    with pytest.raises(nmfscope.InputError, match="too short"):
        stretch_example(trio, "drums", 1, 1.01)
    with pytest.raises(nmfscope.InputError, match="no example"):
        separate_by_example(trio, [])
