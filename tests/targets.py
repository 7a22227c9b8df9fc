"""How the quality targets are scored, for the tests and for benchmarks/quality.py."""

from dataclasses import replace

import numpy as np

import nmfscope
from nmfscope.domains.audio.decode import sources
from nmfscope.domains.audio.stems import Separator, scores
from nmfscope.domains.cube.decode import mean_angle
from nmfscope.domains.documents.decode import mixtures
from nmfscope.studies.separations.by_example import clip_example

UNMIXING_TARGETS = [
    *(("Samson.mat", fault, 3.5) for fault in ("clean", "spikes", "saturated", "missing", "1% left out")),
    ("Samson.mat", "noisy", 4),
    ("Samson.mat", "few counts", 7),
    ("Hubble_33x33.mat", "clean", 8.5),
    ("sample:mixed-scene", "clean", 1),
    ("sample:mixed-scene", "spikes", 1),
]


def spoilt(data, fault, seed=0):
    """A cube as a sensor might deliver it."""
    X, valid, generator = data.X.astype(float), data.valid.copy(), np.random.default_rng(seed)
    match fault:
        case "spikes":
            X.flat[generator.choice(X.size, 5, replace=False)] = 4 * X.max()
        case "saturated":
            X[:, generator.choice(X.shape[1], 5, replace=False)] = 1.5 * X.max()
        case "missing":
            X.flat[generator.choice(X.size, 20, replace=False)] = np.nan
        case "noisy":  # at 20 dB
            X = np.maximum(X + generator.standard_normal(X.shape) * np.sqrt((X**2).mean()) / 10, 0)
        case "few counts":
            X = generator.poisson(100 * X / X.sum(axis=0).mean()).astype(float)
        case "1% left out":
            valid[data.valid] = kept = generator.random(X.shape[1]) > 0.01
            X = X[:, kept]
        case _:
            assert fault == "clean"
    return replace(data, X=X, valid=valid, reference_maps=None)


def median_angle(data, fault, **options):
    """The mean spectral angle to the references, as the median over five seeds of the fault."""
    cubes = (spoilt(data, fault, seed) for seed in range(1 if fault == "clean" else 5))
    found = (nmfscope.factorize(cube, data.known_rank, **options).W for cube in cubes)
    return float(np.median([mean_angle(W, data.reference_spectra) for W in found]))


def limbs_apart(X, W):
    """How many of Swimmer's 16 limb positions have a part that holds them and under a tenth of any other limb."""
    patterns, pattern_of = np.unique(X.mean() < X, axis=0, return_inverse=True)
    limbs = np.flatnonzero(patterns.mean(axis=1) == 0.25)
    assert len(limbs) == 16
    weights = np.array([W[pattern_of == limb].mean(axis=0) for limb in limbs])
    return len(
        {part.argmax() for part in weights.T if part.max() > 0.9 * part.sum() and part.max() > 1e-3 * W.max()}
    )


def class_information(parts):
    """The normalised mutual information between each document's strongest topic and its class."""
    from sklearn.metrics import normalized_mutual_info_score

    return normalized_mutual_info_score(parts.data.labels, mixtures(parts).argmax(axis=0))


def bass_and_drums(folder):
    """The second half of their sum, and the first half of each as an example."""
    files = [folder / "bass.wav", folder / "drums.wav"]
    end = nmfscope.load(files[0]).duration
    mix = nmfscope.load(files, segment=(end / 2, end), window="128ms")
    return mix, [clip_example(file.stem, file, segment=(0, end / 2)) for file in files]


def gains(parts):
    """Each source's SI-SDR gain in dB, by name."""
    groups = sources(parts)
    return {groups[score.source][0]: score.gain for score in scores(Separator(parts), groups)}
