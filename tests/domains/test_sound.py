"""Notes, stems, groups and separation by example."""

import io
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import nmfscope
from nmfscope.domains.audio.decode import names, regrouped, sources
from nmfscope.domains.audio.figures import piano_roll
from nmfscope.domains.audio.pitch import hertz, notes_of
from nmfscope.domains.audio.spectrogram import default_window, magnitudes
from nmfscope.domains.audio.stems import Separator, audible, playable, si_sdr
from nmfscope.domains.decoding import decoded_files
from nmfscope.readers.files import Upload
from nmfscope.studies.separations.by_example import (
    REST,
    clip_example,
    known_solos,
    separate_by_example,
    stretch_example,
)
from targets import gains


def recording(waveform, rate):
    buffer = io.BytesIO()
    soundfile.write(buffer, waveform, rate, "FLOAT", format="WAV")
    return Upload("sound.wav", buffer.getvalue())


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
    notes, window = list(range(40, 90, 7)), default_window(rate)
    sounds = [*(tone(note, rate, strengths) for note in notes), np.random.default_rng(0).normal(size=rate)]
    W = np.column_stack(
        [magnitudes(sound[:, None], window, window // 4)[:, 3:-3].mean(axis=1) for sound in sounds]
    )
    assert notes_of(W, rate, window) == [*notes, None]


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


def test_players_share_one_gain(solved):
    parts = solved("piano").parts()
    stems = [heard(playable(parts.data, Separator(parts).stem([k])))[0] for k in range(parts.rank)]
    np.testing.assert_allclose(sum(stems), heard(playable(parts.data, parts.data.waveform))[0], atol=3e-4)


def test_groups_make_sources_and_a_remix(solved):
    parts = solved("piano").parts()
    before = names(parts)
    grouped = replace(parts, own_names=regrouped(parts, [0, 2], "low: notes"))
    groups = sources(grouped)
    assert groups[:2] == [("low notes", [0, 2]), (before[1], [1])]
    assert regrouped(grouped, [0, 2], "") == [""] * 5
    separator, source = Separator(parts), heard(decoded_files(grouped)["sources/01-low-notes.wav"]())[0]
    np.testing.assert_allclose(source, separator.stem([0]) + separator.stem([2]), atol=1e-6)
    first, none = [True, False, False, False], [False] * 4
    assert (audible(groups, first, none), audible(groups, none, first)) == ((0, 2), (1, 3, 4))
    assert not separator.stem(audible(groups, none, [True] * 4)).any()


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
    example = clip_example(trio, "tone", recording(tone(69, 48_000), 48_000))
    assert notes_of(example.X.mean(axis=1, keepdims=True), trio.rate, trio.window) == [69]


def test_examples_that_teach_nothing_are_refused(trio):
    with pytest.raises(nmfscope.InputError, match="too short"):
        stretch_example(trio, "drums", 1, 1.01)
    with pytest.raises(nmfscope.InputError, match="no example"):
        separate_by_example(trio, [])
