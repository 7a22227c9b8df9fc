"""How the quality targets are scored, for the tests and for benchmarks/quality.py."""

import numpy as np

import nmfscope
from nmfscope.domains.audio.parts import sources
from nmfscope.domains.audio.stems import Separator, scores
from nmfscope.domains.documents.parts import mixtures
from nmfscope.runs.by_example import clip_example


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
    mix = nmfscope.load(files, segment=(end / 2, end))
    return mix, [clip_example(mix, file.stem, file, segment=(0, end / 2)) for file in files]


def gains(parts):
    """Each source's SI-SDR gain in dB, by name."""
    groups = sources(parts)
    return {groups[score.source][0]: score.gain for score in scores(Separator(parts), groups)}
