"""Recordings with true stems, and how a separation of them is scored, for the tests and the benchmark."""

import io

import numpy as np
import soundfile

import nmfscope
from nmfscope.domains.audio.stems import si_sdr
from nmfscope.readers.files import Upload

SOURCES = {"kit": ("kick", "snare", "cymbals"), "drums": ("drums", "rest"), "speech": ("speech", "noise")}
TARGETS = {"kit": 18, "drums": 3.2, "speech": 4.8}  # mean SI-SDR gain, in dB


def recording(waveform, rate):
    buffer = io.BytesIO()
    soundfile.write(buffer, waveform, rate, "FLOAT", format="WAV")
    return Upload("sound.wav", buffer.getvalue())


def reference_cases(folder, task):
    """Each is its stems, as samples x channels, and their rate."""
    cases = []
    for case in sorted((folder / "separation" / task).iterdir()):
        read = [
            soundfile.read(case / f"{name}.flac", dtype="float32", always_2d=True) for name in SOURCES[task]
        ]
        cases.append(([stem for stem, _ in read], read[0][1]))
    return cases


def separated(task, mix, rate):
    sources = nmfscope.separate(recording(mix, rate), task).sources
    return [sources[name] for name in SOURCES[task]]


def gain(task, estimates, stems):
    """Matched by order, and averaged over the sources; in speech, only the voice counts."""

    def score(estimate, truth):
        return si_sdr(estimate - estimate.mean(axis=0), truth - truth.mean(axis=0))

    gains = [score(each, stem) - score(sum(stems), stem) for each, stem in zip(estimates, stems, strict=True)]
    return gains[0] if task == "speech" else np.mean(gains)
