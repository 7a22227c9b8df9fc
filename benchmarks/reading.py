"""How quickly oversized inputs are refused, and how reading grows with the file: python benchmarks/reading.py

Each case runs in a fresh process with its address space capped at 2 GB. Linux only.
"""

import csv
import gzip
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from PIL import Image

from nmfscope import InputError, load

MEMORY_CAP = 2 * 2**30
Writer = Callable[[Path, int], Path]


def huge_envi(folder: Path) -> Path:
    with (folder / "huge.img").open("wb") as binary:
        binary.truncate(10**11)  # a hole: it takes no disk space
    header = folder / "huge.hdr"
    header.write_text("ENVI\nsamples = 10000\nlines = 10000\nbands = 250\ndata type = 4\n", "utf-8")
    return header


def huge_geotiff(folder: Path) -> Path:
    import rasterio

    settings = {"dtype": "float32", "tiled": True, "sparse_ok": True, "transform": rasterio.Affine.scale(30)}
    rasterio.open(folder / "huge.tif", "w", "GTiff", 10_000, 10_000, 250, **settings).close()
    return folder / "huge.tif"


def huge_hdf5(folder: Path) -> Path:
    import h5py

    with h5py.File(folder / "huge.h5", "w") as file:
        file.create_dataset("cube", (10_000, 10_000, 250), "f4", chunks=True)
    return folder / "huge.h5"


def huge_zip(folder: Path) -> Path:
    with (
        zipfile.ZipFile(folder / "huge.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("zeros.txt", "w", force_zip64=True) as member,
    ):
        for _ in range(4200):
            member.write(bytes(2**20))
    return folder / "huge.zip"


def crowded_zip(folder: Path) -> Path:
    with zipfile.ZipFile(folder / "crowded.zip", "w") as archive:
        for number in range(100_000):
            archive.writestr(f"{number}.txt", "")
    return folder / "crowded.zip"


def huge_gzip(folder: Path) -> Path:
    (folder / "huge.csv.gz").write_bytes(gzip.compress(bytes(2**26)) * 80)
    return folder / "huge.csv.gz"


def cube(folder: Path, times: int) -> Path:
    np.tile(load("sample:indian-pines").X.astype("<u2"), times).tofile(folder / "cube.img")
    (folder / "cube.hdr").write_text(
        f"ENVI\nsamples = 145\nlines = {145 * times}\nbands = 100\ndata type = 12\n", "utf-8"
    )
    return folder / "cube.hdr"


def faces(folder: Path, times: int) -> Path:
    images = (255 * load("sample:orl-faces").X.T.reshape(-1, 56, 46)).astype(np.uint8)
    with zipfile.ZipFile(folder / "faces.zip", "w") as archive:
        for number, image in enumerate(np.tile(images, (times, 1, 1))):
            with archive.open(f"{number}.png", "w") as member:
                Image.fromarray(image).save(member, "PNG")
    return folder / "faces.zip"


def documents(folder: Path, times: int) -> Path:
    """The sample holds only counts, so each passage is its words in alphabetical order."""
    data = load("sample:state-of-the-union", weighting="counts", language="none")
    words = np.array(vars(data)["vocabulary"])
    texts = [" ".join(np.repeat(words, column)) for column in data.X.T.toarray().astype(int)]
    (folder / "texts.jsonl").write_text(
        "".join(json.dumps({"text": text}) + "\n" for text in texts) * times, "utf-8"
    )
    return folder / "texts.jsonl"


def audio(folder: Path, times: int) -> Path:
    sample = vars(load("sample:trio"))
    soundfile.write(folder / "trio.flac", np.tile(sample["waveform"], (times, 1)), sample["rate"])
    return folder / "trio.flac"


def table(folder: Path, times: int) -> Path:
    values = load("sample:bike-hires").X.astype(int).tolist()
    with (folder / "table.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["Hour", *(f"Station {number}" for number in range(len(values[0])))])
        writer.writerows([f"Hour {number}", *row] for number, row in enumerate(values * times))
    return folder / "table.csv"


OVERSIZED = {
    "ENVI pair of 100 GB": huge_envi,
    "GeoTIFF that declares 100 GB": huge_geotiff,
    "HDF5 that declares 100 GB": huge_hdf5,
    "zip that unpacks to 4.1 GB": huge_zip,
    "zip of 100,000 members": crowded_zip,
    "gzip that unpacks to 5 GB": huge_gzip,
}
GROWING: dict[str, tuple[Writer, tuple[int, ...]]] = {
    "Indian Pines, ENVI": (cube, (1, 10)),
    "ORL faces, zip of PNG": (faces, (1, 10)),
    "State of the Union, JSON Lines": (documents, (1, 10)),
    "trio, FLAC": (audio, (1, 10)),
    "bike hires, CSV": (table, (1, 10, 100, 1000)),
}


def megabytes(field: str) -> float:
    return float(Path("/proc/self/status").read_text("utf-8").split(field + ":")[1].split()[0]) / 1024


def measure(path: str, warm_up: str) -> None:
    """Print the seconds and the added peak memory of one load, after one that brings in the libraries."""
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    options = {"segment": "all"} if path.endswith(".flac") else {}
    if warm_up:
        load(warm_up)
    Path("/proc/self/clear_refs").write_text("5", "utf-8")  # resets the peak
    before, start, refusal = megabytes("VmRSS"), time.perf_counter(), ""
    try:
        load(path, None, progress=None, **options)
    except InputError as error:
        refusal = str(error)
    print(json.dumps([time.perf_counter() - start, megabytes("VmHWM") - before, refusal]))


def in_fresh_process(path: Path, warm_up: Path | str = "") -> tuple[float, float, str]:
    environment = {
        **os.environ,
        "MALLOC_MMAP_THRESHOLD_": "65536",
    }  # or freed memory would hide the next peak
    command = [sys.executable, __file__, str(path), str(warm_up)]
    return tuple(json.loads(subprocess.check_output(command, env=environment)))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        print("| input | refused in (s) | with Python's start (s) | added memory (MB) |\n|---|---|---|---|")
        for title, write_oversized in OVERSIZED.items():
            path, start = write_oversized(Path(scratch)), time.perf_counter()
            seconds, memory, refusal = in_fresh_process(path)
            if "over the limit" not in refusal:
                raise SystemExit(f"{title} was not refused for its size: {refusal}")
            print(f"| {title} | {seconds:.2f} | {time.perf_counter() - start:.2f} | {memory:.0f} |")
        print("\n| sample | copies | file (MB) | seconds | added memory (MB) |\n|---|---|---|---|---|")
        for title, (write, multiples) in GROWING.items():
            folders = [Path(tempfile.mkdtemp(dir=scratch)) for _ in multiples]
            paths = [write(folder, times) for folder, times in zip(folders, multiples, strict=True)]
            for path, times in zip(paths, multiples, strict=True):
                seconds, memory, refusal = min(in_fresh_process(path, paths[0]) for _ in range(3))
                if refusal:
                    raise SystemExit(f"{title} was refused: {refusal}")
                size = sum(file.stat().st_size for file in path.parent.iterdir()) / 2**20
                print(f"| {title} | {times:,} | {size:.3g} | {seconds:.3f} | {memory:.0f} |")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(*sys.argv[1:])
    else:
        main()
