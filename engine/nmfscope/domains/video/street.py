"""The sample: a street with cars and walkers, as the daylight fades and the lamps come on."""

from typing import Any

import numpy as np
from scipy import ndimage

from nmfscope.arrays import Array
from nmfscope.plotting.shading import to_bytes

FRAMES, ROWS, COLUMNS = 90, 176, 256
_FINE = 2  # drawn this many times larger, for smooth edges
_WALLS = ("#c9785b", "#e3c58f", "#8fa9b8", "#d9a3a0", "#a9b58a", "#e6dccb")
_LAMPS = (44, 128, 212)
# Colour, the row of the feet, the first column, and the columns a frame.
_CARS = (
    ("#d23b30", 151, -30, 4.6),
    ("#f2c230", 151, -190, 4.9),
    ("#2f6fd0", 171, 200, -5.2),
    ("#f4f4f0", 171, 430, -5.6),
)
_WALKERS = (
    ("#1f8a70", 124, 10, 1.7),
    ("#b0308a", 127, 235, -1.5),
    ("#f07820", 130, 90, 1.3),
    ("#27408b", 125, 150, -1.9),
)


class _Pen:
    """Draws on a transparent sheet, in the clip's pixels."""

    def __init__(self) -> None:
        from PIL import Image, ImageDraw

        self._sheet = Image.new("RGBA", (_FINE * COLUMNS, _FINE * ROWS))
        self._draw = ImageDraw.Draw(self._sheet)

    def __call__(self, shape: str, colour: str, *corners: float, **more: Any) -> None:
        getattr(self._draw, shape)([round(_FINE * each) for each in corners], fill=colour, **more)

    def pixels(self) -> Array:
        return np.asarray(self._sheet.reduce(_FINE), np.float32) / 255


def _scene(generator: np.random.Generator) -> tuple[Array, Array]:
    """Its colours, and what glows at night."""
    pen, glow = _Pen(), _Pen()
    pen("rectangle", "#a5cdec", 0, 0, COLUMNS, ROWS)
    for left, wall in zip(range(0, COLUMNS, 43), _WALLS, strict=True):
        top = int(generator.choice([22, 40]))
        pen("rectangle", wall, left, top, left + 43, 116)
        pen("polygon", "#7a4a3c", left - 1, top, left + 21, top - 13, left + 44, top)
        pen("rectangle", "#54382c", left + 16, 96, left + 27, 116)
        for y in range(top + 6, 84, 18):
            for x in (left + 5, left + 18, left + 31):
                pen("rectangle", "#3d5468", x, y, x + 8, y + 11, outline="#f2efe6", width=_FINE)
                if generator.random() < 0.55:
                    glow("rectangle", "#b88c30", x + 1, y + 1, x + 7, y + 10)
    pen("rectangle", "#bdb7ac", 0, 116, COLUMNS, 133)
    pen("rectangle", "#5c6066", 0, 133, COLUMNS, ROWS)
    for x in range(6, COLUMNS, 32):
        pen("rectangle", "#e8e6dc", x, 154, x + 16, 155.5)
    for x in _LAMPS:
        pen("rectangle", "#2b3036", x - 0.5, 82, x + 1, 119)
        pen("ellipse", "#e8e4d0", x - 3, 77, x + 3.5, 83)
        glow("ellipse", "#807040", x - 3, 77, x + 3.5, 83)
    grain = 1 + 0.1 * ndimage.gaussian_filter(generator.standard_normal((ROWS, COLUMNS, 1), np.float32), 0.7)
    return pen.pixels()[..., :3] * grain, glow.pixels()[..., :3]


def _traffic(frame: int) -> Array:
    pen = _Pen()
    for coat, feet, first, speed in _WALKERS:
        x, stride = first + speed * frame, 4 * np.sin(0.55 * frame + first)
        for side in (-1, 1):
            pen("line", "#22262e", x, feet - 10, x + side * stride, feet, width=5)
        pen("rounded_rectangle", coat, x - 3.5, feet - 21, x + 3.5, feet - 9, radius=4)
        pen("ellipse", "#6b452e", x - 2.8, feet - 27, x + 2.8, feet - 21)
    for paint, road, first, speed in _CARS:
        x = first + speed * frame
        pen("polygon", paint, x - 17, road - 12, x - 10, road - 22, x + 10, road - 22, x + 17, road - 12)
        pen("polygon", "#1c2833", x - 13, road - 13, x - 9, road - 20, x + 9, road - 20, x + 13, road - 13)
        pen("rounded_rectangle", paint, x - 26, road - 13, x + 26, road - 3, radius=8)
        for wheel in (x - 15, x + 15):
            pen("ellipse", "#111111", wheel - 4.5, road - 8, wheel + 4.5, road + 1)
    return pen.pixels()


def street() -> Array:
    """Frames x rows x columns x 3 bytes."""
    generator = np.random.default_rng(4)
    scene, glow = _scene(generator)
    y, x = np.ogrid[:ROWS, :COLUMNS]
    pools = sum(np.exp(-(((x - lamp) / 26) ** 2) - ((y - 118) / 34) ** 2) for lamp in _LAMPS)
    evening = (np.array([0.42, 0.44, 0.6]) + np.multiply.outer(pools, [0.55, 0.42, 0.1])).astype(np.float32)
    video = np.empty((FRAMES, ROWS, COLUMNS, 3), np.uint8)
    for frame in range(FRAMES):
        dusk = float(np.sin(np.pi * frame / FRAMES) ** 2)
        light, things = 1 - dusk + dusk * evening, _traffic(frame)
        picture = scene * light + dusk * glow
        picture += things[..., 3:] * (things[..., :3] * light - picture)
        video[frame] = to_bytes(picture + 0.008 * generator.standard_normal(picture.shape, np.float32))
    return video
