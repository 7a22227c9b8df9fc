"""One colour for each component, the same in every view and export."""

# Okabe and Ito's colours, then Tol's: distinct under the common colour-vision deficiencies, on white and on black.
_COLOURS = (
    "#1f83c4", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9",
    "#a39b2c", "#8a6fdf", "#44aa99", "#cc6677", "#8c8c8c", "#aa4499",
)  # fmt: skip


def colour(component: int) -> str:
    return _COLOURS[component % len(_COLOURS)]


def rgb(component: int) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour(component)[1:]))
