"""`separate`, its command, and the runs behind it."""

import io
from functools import cache

import numpy as np
import pytest
import soundfile

import nmfscope
from nmfscope.cli import main
from nmfscope.studies.separations.table import TASKS
from recordings import SOURCES, recording
from targets import gains


@cache
def of_sample(task):
    return nmfscope.separate(f"sample:{TASKS[task].sample}", task, segment="0-4")


def noise(length, channels=1):
    return np.random.default_rng(0).uniform(-0.3, 0.3, (length, channels)).astype(np.float32)


@pytest.mark.parametrize(("task", "least"), [("kit", 12), ("drums", 7), ("speech", 4.5)])
def test_each_sample_shows_its_task(task, least):
    found = gains(of_sample(task).result.parts())
    assert tuple(found) == SOURCES[task]
    assert min(found.values()) > least
    assert not [note for note in of_sample(task).notes if "seem" in note]


@pytest.mark.parametrize("task", SOURCES)
@pytest.mark.parametrize(("length", "channels", "rate"), [(2400, 2, 8000), (9001, 3, 48_000)])
def test_sources_add_up_to_even_a_brief_input(task, length, channels, rate):
    waveform = noise(length, channels)
    waveform[: length // 3] = 0
    sources = nmfscope.separate(recording(waveform, rate), task).sources
    assert {name: each.shape for name, each in sources.items()} == dict.fromkeys(
        SOURCES[task], waveform.shape
    )
    np.testing.assert_allclose(sum(sources.values()), waveform, atol=1e-6)


def test_the_command_writes_all_of_a_long_recording(tmp_path):
    soundfile.write(tmp_path / "long.wav", waveform := noise(65 * 8000, 2), 8000, "FLOAT")
    assert (
        main(["separate", str(tmp_path / "long.wav"), "--task", "kit", "--out", str(tmp_path / "out")]) == 0
    )
    written = [soundfile.read(tmp_path / "out" / f"{name}.wav") for name in SOURCES["kit"]]
    assert {rate for _, rate in written} == {8000}
    np.testing.assert_allclose(sum(sound for sound, _ in written), waveform, atol=1e-6)


@pytest.mark.parametrize("task", ["drums", "speech"])
def test_a_piano_is_said_to_have_no_drums_and_no_speech(task):
    assert f"no {task} here" in nmfscope.separate("sample:piano", task, segment="0-4").notes[-1]


def test_a_saved_separation_gives_the_same_sources():
    separation = of_sample("kit")
    opened = nmfscope.open_run(io.BytesIO(separation.result.to_bytes()))
    for name, source in TASKS[opened.data.task].sources(opened.parts()).items():
        np.testing.assert_array_equal(source, separation.sources[name])
    assert nmfscope.factorize(opened.data, 2, max_iter=1).data.task == ""


def test_loaded_data_gets_the_tasks_window_unless_it_has_its_own():
    usual = nmfscope.separate(nmfscope.load("sample:band", segment="0-4"), "drums")
    np.testing.assert_allclose(usual.sources["drums"], of_sample("drums").sources["drums"], atol=1e-5)
    assert "window of 3072" in usual.notes[-1]
    own = nmfscope.load("sample:band", segment="0-1", window=1024)
    assert nmfscope.separate(own, "drums").result.data.window == 1024


def test_solos_name_the_sources_and_their_files():
    separation = nmfscope.separate("sample:trio", "example", segment="9-16", solos="../Flute=9-13")
    assert list(separation.sources) == ["../Flute", "rest"]
    assert list(separation.files()) == ["flute.wav", "rest.wav"]


@pytest.mark.parametrize(
    ("source", "task", "options", "reason"),
    [
        ("sample:band", "vocals", {}, "no task 'vocals'. Choose from drums"),
        ("sample:bike-hires", "drums", {}, "not audio"),
        ("sample:band", "example", {}, "no example"),
        ("sample:band", "example", {"solos": "flute"}, "flute=9-13"),
        ("sample:band", "example", {"solos": "flute=20-30"}, "not in the stretch"),
        ("sample:band", "drums", {"segment": "0-0.05"}, "shorter than one window"),
        ("sample:band", "drums", {"segment": "0-0.15"}, "too brief"),
    ],
)
def test_refusals_name_the_way_out(source, task, options, reason):
    with pytest.raises(nmfscope.InputError, match=reason):
        nmfscope.separate(source, task, **options)
