"""Scenes that stay in their files: the wait for a first picture, and the time and memory of `nmfscope run`.

It writes generated int16 scenes of 198 bands to a temporary folder, 1.6 GB at most, and removes them.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import psutil
import rasterio

import nmfscope
from measuring import describe_machine, heading, row, verdict
from nmfscope.domains.cube.decode import mean_angle
from nmfscope.domains.cube.synthetic import mixed_scene
from nmfscope.domains.decoding import details, overview
from nmfscope.jobs.live import LiveRun
from nmfscope.runs.plan import Plan

BANDS, RANK, CROP = 198, 5, 300
TOWN = mixed_scene()
SPECTRA = np.column_stack(
    [np.interp(np.linspace(0, 104, BANDS), np.arange(105), each) for each in TOWN["spectra"].T]
).astype(np.float32)


def strips(side):
    """River town over and over, three times enlarged, with noise at 30 dB that dips below zero over water."""
    generator, maps = np.random.default_rng(0), TOWN["maps"].astype(np.float32)
    noise = 90 * generator.standard_normal((4 * side, BANDS), np.float32)
    for top in range(0, side, 16):
        rows = np.arange(top, min(top + 16, side))
        strip = maps[np.ix_(rows // 3 % maps.shape[0], np.arange(side) // 3 % maps.shape[1])] @ (
            1e4 * SPECTRA.T
        )
        yield top, (strip + noise[generator.integers(len(noise), size=strip.shape[:2])]).astype("<i2")


def write_scene(folder, side, form):
    path, shape = folder / f"scene.{form}", (side, side, BANDS)
    if form == "bil":
        header = f"ENVI\nsamples = {side}\nlines = {side}\nbands = {BANDS}\ndata type = 2\ninterleave = bil\n"
        path.with_suffix(".hdr").write_text(header + "byte order = 0\n", "utf-8")
        with path.open("wb") as file:
            file.writelines(strip.transpose(0, 2, 1).tobytes() for _, strip in strips(side))
    elif form == "npy":
        with path.open("wb") as file:
            np.lib.format.write_array_header_1_0(
                file, {"descr": "<i2", "fortran_order": False, "shape": shape}
            )
            file.writelines(strip.tobytes() for _, strip in strips(side))
    elif form == "h5":
        with h5py.File(path, "w") as file:
            cube = file.create_dataset("cube", shape, "i2", chunks=(16, 64, BANDS))
            for top, strip in strips(side):
                cube[top : top + len(strip)] = strip
    else:
        place = {
            "crs": "EPSG:32616",
            "transform": rasterio.Affine(30, 0, 0, 0, -30, 0),
            "BIGTIFF": "IF_SAFER",
        }
        with rasterio.open(path, "w", "GTiff", side, side, BANDS, dtype="int16", **place) as file:
            for top, strip in strips(side):
                file.write(np.moveaxis(strip, 2, 0), window=((top, top + len(strip)), (0, side)))
    return path


def plain_read_seconds(path):
    """The peer: NumPy reads the file once, and makes floats of it."""
    started = time.perf_counter()
    with path.open("rb") as file:
        while piece := file.read(2**22):
            np.frombuffer(piece, np.int16, len(piece) // 2).astype(np.float32)
    return time.perf_counter() - started


def watched_run(path):
    """As on the page, at its usual pace, and with the figures that it draws. Loading comes before Run."""
    nmfscope.factorize(nmfscope.load("sample:mixed-scene"), RANK, max_iter=1)  # as a server has by then
    started = time.perf_counter()
    data = nmfscope.load(path)
    loading, started, used = time.perf_counter() - started, time.perf_counter(), time.process_time()
    run, first = LiveRun(Plan.of(data, RANK, {})), None
    run.start()
    while not run.result:
        assert not run.error, run.error
        if frame := run.frame:
            overview(run.plan.parts(frame))
            first = first or (time.perf_counter() - started, time.process_time() - used)
        time.sleep(0.25 if first else 0.01)
    overview(run.result.parts()), details(run.result.parts())
    return loading, first, (time.perf_counter() - started, time.process_time() - used)


def command(path, out):
    """Seconds, processor seconds, and the most private memory in GB: whatever no other process maps, files too."""
    before, started, peak = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter(), 0
    arguments = [sys.executable, "-m", "nmfscope", "run", path, "--rank", str(RANK), "--out", out]
    process = psutil.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, process.memory_full_info().uss)
        time.sleep(0.05)
    assert process.returncode == 0
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter() - started, sum(after[:2]) - sum(before[:2]), peak / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--watch", type=int, nargs="*", default=[1200], metavar="SIDE")
    parser.add_argument("--run", type=int, nargs="*", default=[632, 2000], metavar="SIDE")
    parser.add_argument("--formats", nargs="+", default=["bil"], choices=["bil", "npy", "h5", "tif"])
    options = parser.parse_args()
    describe_machine()
    if options.watch:
        heading(
            "A watched run, in s (processor s)", "scene", "loading", "first picture", "done", "3 s and 20 s"
        )
    for side, form in ((side, form) for side in options.watch for form in options.formats):
        with tempfile.TemporaryDirectory() as folder:
            loading, first, done = watched_run(write_scene(Path(folder), side, form))
        times = (f"{seconds:.1f} ({used:.1f})" for seconds, used in (first, done))
        row(f"{side}², {form}", f"{loading:.1f}", *times, verdict("both", first[0] <= 3 and done[0] <= 20))

    columns = "scene", "s (processor s)", "over one plain read", "private GB", "angle", "on a crop", "memory"
    heading("nmfscope run with the defaults, exports included", *columns)
    for side, form in ((side, form) for side in options.run for form in options.formats):
        with tempfile.TemporaryDirectory() as name:
            path = write_scene(folder := Path(name), side, form)
            seconds, used, peak = command(path, folder / "out")
            crop = nmfscope.factorize(nmfscope.load(path, crop=f"0:{CROP}, 0:{CROP}"), RANK)
            with np.load(folder / "out/factors.npz") as factors:
                angles = [f"{mean_angle(W, SPECTRA):.2f}°" for W in (factors["W"], crop.W)]
            ratio, met = f"{seconds / plain_read_seconds(path):.0f}x", verdict("1.5 GB", peak <= 1.5)
        row(
            f"{side}², {form}",
            f"{seconds:.1f} ({used:.1f})",
            ratio,
            f"{peak:.2f}",
            *angles,
            met * (side <= 2000),
        )


if __name__ == "__main__":
    main()
