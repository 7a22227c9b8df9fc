"""Each quality target beside scikit-learn's figure, and the same measures on other data.

Run `python benchmarks/quality.py`; `--alternatives` adds the settings that the defaults were chosen from.
Rows whose reference data is absent are left out; NMFSCOPE_SHARED names its folder.
"""

import sys
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.decomposition import NMF, non_negative_factorization

import nmfscope
from background import backgrounds
from faces import faces
from measuring import SHARED, describe_machine, heading, row, verdict
from nmfscope.domains.audio.decode import notes
from nmfscope.domains.audio.pitch import note_name
from nmfscope.domains.audio.presets import MINIMUM_VOLUME
from nmfscope.domains.cube.decode import mean_angle
from nmfscope.domains.measures import faded
from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import presets
from nmfscope.runs.plan import Plan
from nmfscope.studies.separations.by_example import COMPONENTS_EACH, known_solos, separate_by_example
from nmfscope.studies.several_starts import several_starts
from separations import audio_separations

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from targets import (
    UNMIXING_TARGETS,
    bass_and_drums,
    class_information,
    gains,
    limbs_apart,
    median_angle,
)

KL = {"solver": "mu", "beta_loss": "kullback-leibler"}
STAINS = np.array([[0.65, 0.78, 0.29], [0.07, 0.62, 0.25]]).T  # those that the sample was made with
CUBES = {"Samson.mat": 3, "Hubble_33x33.mat": 8, "sample:mixed-scene": 5}
CORPORA = {"classic.mat": 4, "hitech.mat": 6, "python_peps.jsonl.gz": None}
STARTS = 5


def load(source, kind=None, **options):
    if source.startswith("sample:"):
        return nmfscope.load(source)
    return nmfscope.load(SHARED / source, kind, **options) if (SHARED / source).exists() else None


def ours(data, rank, **options):
    return nmfscope.factorize(data, rank or len(set(data.labels)), **options).parts()


def theirs(data, rank, **options):
    model = NMF(rank or len(set(data.labels)), **{"random_state": 0, **options})
    H = model.fit_transform(data.X.T).T
    return Parts(data, model.components_.T, H)


def angle(parts):
    return mean_angle(parts.W, getattr(parts.data, "reference_spectra", STAINS))


def named_notes(parts):
    return " ".join(note_name(note) for note in sorted(filter(None, notes(parts))))


def faded_count(parts):
    return int(faded(parts).sum())


def compare(source, kind, rank, measure, show, target="", is_met=None, preset=None):
    """One row: ours, scikit-learn's default and its KL, all scored alike."""
    if (data := load(source, kind)) is None:
        return
    own = measure(ours(data, rank, **presets(data)[preset] if preset else {}))
    others = [show.format(measure(theirs(data, rank, **options))) for options in ({}, KL)]
    name = f"{source.removeprefix('sample:')}, rank {rank or len(set(data.labels))}"
    row(name, show.format(own), *others, verdict(target, is_met(own)) if target else "")


def swimmer():
    if (data := load("Swimmer.mat", "faces", image_shape=(20, 11))) is None:
        return
    own = limbs_apart(data.X, several_starts(Plan.of(data, 17, {}), STARTS).best.W)
    others = []
    for options in ({}, KL):
        starts = [theirs(data, 17, init="random", random_state=seed, **options) for seed in range(STARTS)]
        best = min(starts, key=lambda parts: np.linalg.norm(data.X - parts.W @ parts.H))
        others.append(f"{limbs_apart(data.X, best.W)} limbs")
    row(f"Swimmer.mat, rank 17, best of {STARTS}", f"{own} limbs", *others, verdict("16", own == 16))


def by_example(name, mix, examples, least=None):
    own = separate_by_example(mix, examples).parts()
    found = [gains(own)]
    for options in ({}, KL):
        Wt = np.vstack(
            [
                NMF(COMPONENTS_EACH, random_state=0, **options).fit(each.spectrogram(mix).T).components_
                for each in examples
            ]
        )
        Ht, _, _ = non_negative_factorization(mix.X.T, H=Wt, n_components=len(Wt), update_H=False, **options)
        names = [f"{each.name}: {k}" for each in examples for k in range(COMPONENTS_EACH)]
        found.append(gains(replace(own, W=Wt.T, H=Ht.T, own_names=names)))
    means = [np.mean(list(each.values())) for each in found]
    row(
        name,
        *(f"{mean:.1f} dB" for mean in means),
        verdict(f"{least} dB", means[0] >= least) if least else "",
    )


def separations():
    yield (
        "trio, playing together",
        nmfscope.load("sample:trio", segment=(13.5, 22)),
        known_solos(load("sample:trio")),
    )
    if (SHARED / "bass.wav").exists():
        yield "bass.wav + drums.wav", *bass_and_drums(SHARED), 7


def unmixing():
    rivals = {
        "vol-logdet from snpa": {"algorithm": "vol-logdet", "volume_weight": 2.5, "max_iter": 100},
        "sspa": {"algorithm": "sspa"},
        "archetypes": {"algorithm": "archetypes"},
    }
    heading("Mean spectral angle, median of five seeds", "cube", "fault", "Recommended", *rivals, "target")
    for source, fault, most in UNMIXING_TARGETS:
        if data := load(source, "cube"):
            own = median_angle(data, fault)
            others = [
                "–" if fault == "missing" else f"{median_angle(data, fault, **each):.1f}°"
                for each in rivals.values()
            ]
            row(
                source.removeprefix("sample:"),
                fault,
                f"{own:.1f}°",
                *others,
                verdict(f"{most}°", own <= most),
            )


def targets():
    heading("Quality", "data", "NMF Scope", "scikit-learn, default", "scikit-learn, KL", "target")
    for source, rank in CUBES.items():
        compare(
            source, "cube", rank, angle, "{:.1f}°", "3°" * (source == "Samson.mat"), lambda found: found <= 3
        )
    compare("sample:stained-tissue", "faces", 2, angle, "{:.1f}°")
    swimmer()
    for source, rank in CORPORA.items():
        target = "0.60" * (source == "classic.mat")
        compare(
            source, "documents", rank, class_information, "NMI {:.2f}", target, lambda found: found >= 0.6
        )
    compare("Mary.wav", "audio", 4, named_notes, "{}", "C4 D4 E4", "C4 D4 E4".__eq__)
    compare("piano_chords.wav", "audio", 6, named_notes, "{}")
    compare("sample:piano", "audio", 5, named_notes, "{}")
    surplus = partial(compare, kind="audio", measure=faded_count, show="{} faded", preset=MINIMUM_VOLUME)
    surplus("Mary.wav", rank=7, target="some", is_met=bool)
    surplus("piano_chords.wav", rank=9)
    surplus("sample:piano", rank=8)
    for separation in separations():
        by_example(*separation)
    heading("One example only", "mix", "source", "SI-SDR gain")
    for name, mix, examples, *_ in separations():
        for example in examples:
            row(
                name,
                example.name,
                f"{gains(separate_by_example(mix, [example]).parts())[example.name]:.1f} dB",
            )


def sweep(title, sources, kind, measure, settings):
    present = {source: data for source in sources if (data := load(source, kind))}
    heading(title, "settings", *present)
    for options in settings:
        found = [f"{measure(ours(data, sources[source], **options)):.2f}" for source, data in present.items()]
        row(", ".join(f"{name}={value}" for name, value in options.items()) or "recommended", *found)


def alternatives():
    weights = [{"volume_weight": weight} for weight in (1, 15)]
    others = [{"max_iter": 0}, {"max_iter": 1000, "tol": 0}, {"max_iter": 1000, "tol": 0, "anchor_weight": 0}]
    others += [{"smoothing": "off"}, {"algorithm": "snpa"}]
    sweep("Spectral angle (°)", CUBES, "cube", angle, [{}, *weights, *others])
    starts = [{"init": "random", "seed": seed} for seed in range(3)]
    frobenius = {"algorithm": "e-a-hals", "beta": 2, "init": "nndsvda"}
    sweep("NMI", CORPORA, "documents", class_information, [{}, *starts, frobenius])
    photos = [*starts, *({"l1_h": 0, **start} for start in starts)]
    sweep("Stains' angle (°)", {"sample:stained-tissue": 2}, "faces", angle, photos)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # scikit-learn warns whenever it reaches max_iter
    describe_machine()
    unmixing()
    targets()
    faces()
    audio_separations()
    backgrounds()
    if "--alternatives" in sys.argv:
        alternatives()
