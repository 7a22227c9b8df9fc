"""A video's background against the true one, beside the median frame's. Run `python benchmarks/background.py`."""

import sys
import time
from pathlib import Path

import numpy as np

import nmfscope
from measuring import describe_machine, heading, row, verdict
from nmfscope.domains.video.decode import frames
from nmfscope.readers.files import Upload
from nmfscope.studies.separations.separation import separate

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from clips import TARGET_DB, clip, filmed, psnr

TARGET_SECONDS = 5
SEEDS = range(5)
# A title, keywords of `clip`, those of the file that it goes through, and whether the target applies.
CASES = [
    ("Temple, grey", {"colour": False}, None, True),
    ("Temple, colour", {}, None, True),
    ("Flower, grey", {"photo": "flower", "colour": False}, None, True),
    ("Flower, colour", {"photo": "flower"}, None, True),
    ("Temple, colour, 240 x 320", {"shape": (240, 320)}, None, True),
    ("Temple, grey, a wave of light", {"light": "wave", "colour": False}, None, True),
    ("Flower, colour, two lamps", {"photo": "flower", "light": "two lamps"}, None, True),
    ("Temple, grey, MP4", {"colour": False}, {}, True),
    ("Temple, colour, MP4 in 4:4:4", {}, {"pixels": "yuv444p"}, True),
    ("Temple, colour, MP4 in 4:2:0", {}, {}, True),
    ("Flower, colour, MP4 in 4:2:0", {"photo": "flower"}, {}, True),
    ("Temple, grey, blurred blobs", {"colour": False, "soft": True}, None, False),
]


def measured(options, file, seed):
    video, true = clip(seed=seed, **options)
    source = video if file is None else Upload("clip.mp4", filmed(video, crf="18", **file))
    started = time.perf_counter()
    separation = separate(source, "background")
    seconds = time.perf_counter() - started
    median = np.median(frames(separation.result.data), axis=0)
    return psnr(median, true), psnr(separation.sources["background"], true), seconds


def kept_by_the_file(options, file):
    """The PSNR of the true background itself after such a file: about the most that can be found in it."""
    true = clip(**options)[1]
    return psnr(frames(nmfscope.load(Upload("true.mp4", filmed(true, crf="18", **file)))), true)


def backgrounds():
    nmfscope.factorize(nmfscope.load(clip(shape=(30, 40))[0], "video"), 2)  # loads the kernels
    title = f"A video's background: PSNR in dB over {len(SEEDS)} seeds"
    heading(title, "clip", "median frame", "ours, mean", "ours, worst", "target", "seconds", "target")
    for name, options, file, has_target in CASES:
        medians, ours, seconds = np.transpose([measured(options, file, seed) for seed in SEEDS])
        figures = (f"{each:.1f}" for each in (medians.mean(), ours.mean(), ours.min()))
        reached = verdict(f"each ≥ {TARGET_DB}", ours.min() >= TARGET_DB) if has_target else ""
        if file is not None:
            name += f", which keeps {kept_by_the_file(options, file):.1f}"
        usual = np.median(seconds)
        row(name, *figures, reached, f"{usual:.1f}", verdict(f"< {TARGET_SECONDS}", usual < TARGET_SECONDS))


if __name__ == "__main__":
    describe_machine()
    backgrounds()
