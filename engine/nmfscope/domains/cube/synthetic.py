"""A generated landscape whose materials and abundances are known exactly."""

import numpy as np

from nmfscope.arrays import Array

ROWS, COLUMNS = 100, 150
MATERIALS = ("Water", "Forest", "Dry grass", "Clay soil", "Concrete")


def mixed_scene() -> dict[str, Array]:
    random = np.random.default_rng(7)
    wavelengths = np.linspace(400, 2480, 105)
    spectra, maps = _spectra(wavelengths), _maps(random)
    cube = maps @ spectra.T + 0.002 * random.standard_normal((ROWS, COLUMNS, len(wavelengths)))
    return {
        "cube": np.maximum(cube, 0).astype(np.float32),
        "wavelengths": wavelengths,
        "spectra": spectra,
        "maps": maps,
        "names": np.array(MATERIALS),
    }


def _rise(x: Array, middle: float, width: float) -> Array:
    return 0.5 + 0.5 * np.tanh((x - middle) / width)


def _spectra(nm: Array) -> Array:
    """Smooth curves with each material's textbook features: the red edge, water and clay absorptions."""

    def bump(centre: float, width: float) -> Array:
        return np.exp(-(((nm - centre) / width) ** 2))

    water = 0.012 + 0.2 * bump(490, 170)
    forest = (
        0.03
        + 0.08 * bump(550, 40)
        + _rise(nm, 720, 25) * (0.5 - 0.2 * _rise(nm, 1380, 90) - 0.16 * _rise(nm, 1880, 70))
    )
    forest *= 1 - 0.6 * bump(1450, 65) - 0.7 * bump(1940, 80) - 0.1 * bump(1200, 50) - 0.5 * bump(2500, 160)
    grass = (0.05 + 0.5 * _rise(nm, 700, 260) - 0.2 * _rise(nm, 1800, 400)) * (
        1 - 0.4 * bump(2100, 75) - 0.2 * bump(1730, 45)
    )
    soil = (0.04 + 0.17 * _rise(nm, 580, 45) + 0.36 * _rise(nm, 1300, 380)) * (
        1 - 0.35 * bump(900, 120) - 0.35 * bump(2205, 35)
    )
    concrete = (0.47 - 0.13 * _rise(nm, 1200, 700)) * (1 - 0.2 * bump(400, 90) - 0.3 * bump(2340, 50))
    return np.column_stack([water, forest, grass, soil, concrete])


def smooth_noise(random: np.random.Generator, shape: tuple[int, int], scale: float) -> Array:
    """A random field of unit variance whose features are about `scale` pixels wide."""
    frequency = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    field = np.fft.irfft2(
        np.fft.rfft2(random.standard_normal(shape)) / (1 + (frequency * scale) ** 2) ** 1.2, shape
    )
    return (field - field.mean()) / field.std()


def _maps(random: np.random.Generator) -> Array:
    y, x = np.mgrid[:ROWS, :COLUMNS].astype(float)
    maps = np.zeros((ROWS, COLUMNS, len(MATERIALS)))

    def noise(scale: float) -> Array:
        return smooth_noise(random, (ROWS, COLUMNS), scale)

    def cover(material: str, share: Array) -> None:
        maps[:] *= 1 - share[..., None]
        maps[..., MATERIALS.index(material)] += share

    along, across = 0.96 * x + 0.28 * y, 0.96 * y - 0.28 * x + 50
    fields = random.choice([0, 0, 0.3, 0.65, 1, 1], (2, 12, 12))[
        :, (across // 15).astype(int), (along // 21).astype(int)
    ]
    cover("Clay soil", np.ones_like(x))
    cover("Dry grass", np.clip(fields[0] + 0.06 * noise(12), 0, 1))
    cover("Forest", 0.45 * (fields[1] == 0.3))
    cover("Forest", _rise(noise(45) + (55 - x) / 38 + (45 - y) / 60, 0.5, 0.45))
    river = np.abs(y - 62 + 0.16 * x - 13 * np.sin(x / 15) + noise(30))
    lake = np.hypot((x - 27) / 1.5, y - 72) + 2 * noise(25)
    cover("Forest", 0.8 * _rise(-river, -7, 2.5))
    town = _rise(-np.hypot((x - 116) / 1.3, y - 74) + 2 * noise(20), -17, 4)
    cover("Concrete", town * np.where((along % 7 < 5) & (across % 7 < 5), 1, 0.25))
    cover("Water", np.maximum(_rise(-river, -2.8, 1.1), _rise(-lake, -13, 1.8)))
    cover(
        "Concrete",
        np.exp(-((np.minimum(np.abs(along - 126), np.abs(across - 90) + np.maximum(75 - along, 0))) ** 2)),
    )
    return maps
