"""The recommended settings on the reference data, through the public interface."""

import numpy as np
import pytest

import nmfscope
from nmfscope.domains.audio.presets import MINIMUM_VOLUME
from nmfscope.domains.cube.decode import mean_angle
from nmfscope.domains.decoding import component_names, remarks
from nmfscope.domains.measures import faded
from nmfscope.domains.registry import presets
from nmfscope.runs.plan import Plan
from nmfscope.studies.separations.by_example import separate_by_example
from nmfscope.studies.several_starts import several_starts
from recordings import TARGETS, gain, reference_cases, separated
from targets import (
    UNMIXING_TARGETS,
    bass_and_drums,
    class_information,
    gains,
    limbs_apart,
    median_angle,
)


@pytest.mark.parametrize(("source", "fault", "most"), UNMIXING_TARGETS)
def test_the_cube_default_survives_each_fault(source, fault, most, request):
    if not source.startswith("sample:"):
        source = request.getfixturevalue("shared") / "data" / source
    assert median_angle(nmfscope.load(source, "cube"), fault) <= most


def test_samson_is_within_three_degrees_and_stays_there(shared):
    data = nmfscope.load(shared / "data/Samson.mat")
    result = nmfscope.factorize(data, 3)
    assert mean_angle(result.W, data.reference_spectra) <= 3
    assert mean_angle(result.continued(900).W, data.reference_spectra) <= 3
    assert mean_angle(nmfscope.factorize(data, 3, algorithm="archetypes").W, data.reference_spectra) <= 2


def test_the_best_start_has_the_swimmers_limbs_apart(shared):
    data = nmfscope.load(shared / "data/Swimmer.mat", "faces", image_shape=(20, 11))
    assert limbs_apart(data.X, several_starts(Plan.of(data, 17, {}), 5).best.W) == 16
    assert limbs_apart(data.X, nmfscope.factorize(data, 17).W) == 16
    assert limbs_apart(data.X, nmfscope.factorize(data, 17, max_iter=1).W) < 16


def test_topics_follow_the_classes_of_classic(shared):
    data = nmfscope.load(shared / "data/classic.mat")
    assert class_information(nmfscope.factorize(data, 4).parts()) >= 0.6


def test_marys_notes_are_named(shared):
    parts = nmfscope.factorize(nmfscope.load(shared / "data/Mary.wav"), 4).parts()
    assert sorted(component_names(parts))[:3] == ["C4", "D4", "E4"]
    assert not remarks(parts)


def test_minimum_volume_fades_marys_surplus_components_and_says_so(shared):
    data = nmfscope.load(shared / "data/Mary.wav")
    parts = nmfscope.factorize(data, 7, **presets(data)[MINIMUM_VOLUME]).parts()
    names = component_names(parts)
    assert {"C4", "D4", "E4"} <= set(names)
    assert sum(name.startswith("Faded") for name in names) == faded(parts).sum() >= 2
    assert "faded" in remarks(parts)[0]
    assert not faded(nmfscope.factorize(data, 7).parts()).any()


def test_bass_and_drums_separate_by_example(shared):
    found = gains(separate_by_example(*bass_and_drums(shared / "data")).parts())
    assert set(found) == {"bass", "drums"}
    assert np.mean(list(found.values())) >= 7


def test_a_single_example_finds_the_bass(shared):
    mix, (bass, _) = bass_and_drums(shared / "data")
    assert gains(separate_by_example(mix, [bass]).parts())["bass"] >= 4


@pytest.mark.parametrize("task", TARGETS)
def test_each_separation_reaches_its_gain(shared, task):
    cases = reference_cases(shared / "data", task)
    assert len(cases) == 4
    assert (
        np.mean([gain(task, separated(task, sum(stems), rate), stems) for stems, rate in cases])
        >= TARGETS[task]
    )


def test_a_real_kick_is_not_a_note(shared):
    names = component_names(nmfscope.factorize(nmfscope.load(shared / "data/drums.wav"), 4).parts())
    assert all(name.startswith("Sound") for name in names)
