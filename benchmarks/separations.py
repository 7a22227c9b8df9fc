"""The separations of recordings beside plain filters: SI-SDR gains, on remixes too, and the time they take.

Run `python benchmarks/separations.py`. The gains need the reference data; NMFSCOPE_SHARED names its folder.
"""

import sys
from functools import partial
from pathlib import Path

import librosa
import numpy as np
from scipy import signal

import nmfscope
from measuring import SHARED, describe_machine, heading, medians, row, verdict
from nmfscope.domains.audio.spectrogram import istft, stft
from nmfscope.studies.separations.by_example import separate_by_example

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from recordings import SOURCES, TARGETS, gain, recording, reference_cases, separated
from targets import bass_and_drums, gains


def crossover(mix, rate):
    low, high = (
        signal.sosfiltfilt(signal.butter(4, hertz, kind, fs=rate, output="sos"), mix, axis=0)
        for hertz, kind in ((140, "low"), (min(5000, rate / 3), "high"))
    )
    return low, mix - low - high, high


def power_of_two(samples):
    return 2 ** round(np.log2(samples))


def hpss(mix, rate):
    window = power_of_two(0.093 * rate)
    drums = librosa.effects.percussive(np.ascontiguousarray(mix.T), n_fft=window, hop_length=window // 4).T
    return drums, mix - drums


def wiener(mix, rate):
    window = power_of_two(0.064 * rate)
    spectrum = stft(mix, window, window // 4)
    power = np.square(np.abs(spectrum)).mean(axis=0)
    energy = power.sum(axis=0)
    noise = power[:, energy <= np.quantile(energy, 0.2)].mean(axis=1, keepdims=True)
    speech = istft(spectrum * np.maximum(1 - noise / (power + 1e-20), 0), window, window // 4, len(mix))
    return speech, mix - speech


BASELINES = {"kit": ("crossover", crossover), "drums": ("HPSS", hpss), "speech": ("Wiener", wiener)}


def remixes(task):
    cases = reference_cases(SHARED, task)
    every, rate = [stems for stems, _ in cases], cases[0][1]
    yield "as recorded", cases
    for decibels in (-6, 6):
        louder = [([stems[0] * 10 ** (decibels / 20), *stems[1:]], rate) for stems in every]
        yield f"{SOURCES[task][0]} {decibels:+} dB", louder
    crossed = []
    for turn in range(len(every)):  # each stem from another case, at the level of the one that it replaces
        own, others = every[turn], (every * 2)[turn:]
        taken = [np.resize(others[k][k], stem.shape) for k, stem in enumerate(own)]
        crossed.append(([new * old.std() / new.std() for new, old in zip(taken, own, strict=True)], rate))
    yield "stems across cases", crossed
    if task == "speech":
        swell = [10 ** (0.3 * np.sin(2 * np.arange(len(voice)) / rate))[:, None] for voice, _ in every]
        swelling = [([voice, noise * by], rate) for (voice, noise), by in zip(every, swell, strict=True)]
        yield "noise swelling by ±6 dB", swelling
        yield "noise -12 dB", [([voice, noise / 4], rate) for voice, noise in every]


def report_gains():
    heading(
        "Separations: mean SI-SDR gain", "task", "mixes", "baseline", "NMF Scope", "its worst case", "target"
    )
    for task, (name, baseline) in BASELINES.items():
        for label, cases in remixes(task):
            theirs, ours = (
                [gain(task, method(sum(stems), rate), stems) for stems, rate in cases]
                for method in (baseline, partial(separated, task))
            )
            target = verdict(f"{TARGETS[task]} dB", np.mean(ours) >= TARGETS[task]) * (label == "as recorded")
            figures = f"{np.mean(theirs):.1f} dB ({name})", f"{np.mean(ours):.1f} dB", f"{min(ours):.1f} dB"
            row(task, label, *figures, target)
    heading("From a single example, in bass.wav + drums.wav", "example", "its gain", "the other's")
    mix, examples = bass_and_drums(SHARED)
    for example in examples:
        found = gains(separate_by_example(mix, [example]).parts())
        row(example.name, *(f"{each:.1f} dB" for each in found.values()))


def report_times():
    data = nmfscope.load("sample:band")
    mono = np.resize(signal.resample_poly(data.waveform, 44_100, data.rate, axis=0), (30 * 44_100, 1))
    clip = recording(mono * [1, 0.7], 44_100)
    heading("Separating 30 s of stereo at 44.1 kHz, from the file to the sources", "task", "time", "target")
    for task in BASELINES:
        (seconds,) = medians([partial(nmfscope.separate, clip, task)], repeats=3)
        row(task, f"{seconds:.1f} s", verdict("5 s", seconds < 5))


def audio_separations():
    if (SHARED / "separation").exists():
        report_gains()
    report_times()


if __name__ == "__main__":
    describe_machine()
    audio_separations()
