"""A spectral axis, and the quantities and units that headings and files name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

import numpy as np

from nmfscope.arrays import Array
from nmfscope.readers.numbers import row_of_numbers

PER_CM = "cm⁻¹"
# Patterns see lower case in NFKC, where "cm⁻¹" is "cm-1" and "µ" is "μ". The first that matches counts.
# A quantity: how it is written, and its unit where none is given.
_QUANTITIES = {
    "Raman shift": (
        r"raman[ -]?(shifts?|verschiebung)|d[eé]s?pla\w+ raman|shift(?= ?[(\[/]? ?(cm|1/cm))|rel\.? ?(1/cm|cm-1)",
        PER_CM,
    ),
    "wavenumber": (r"wave ?(numbers?|num)|wn|wellenzahl|nombre d.onde|número de onda|波数", PER_CM),
    "wavelength": (
        r"wave ?len(gths?)?|wvl?|wl|lambda|λ|wellenlänge|longueur d.onde|longitud de onda|波长|波長",
        "",
    ),
    "m/z": (r"m ?/ ?z|mzs?|mass.to.charge", ""),
    "chemical shift": (r"chemical ?shifts?", "ppm"),
    "binding energy": (r"binding ?energy|b\.e", "eV"),
    "kinetic energy": (r"kinetic ?energy", "eV"),
    "energy loss": (r"energy ?loss", "eV"),
    "energy": (r"energy|energies|energie", ""),
    "2θ": (r"(2|two)[ -]?(theta|th|θ)|tth", "°"),
    "frequency": (r"freq(uency|uencies)?", ""),
}
# A unit: how it is written, and its quantity where none is given.
_UNITS = {
    PER_CM: (r"cm ?(\^|\*\*)?[({]?-1|1 ?/ ?cm|(per|inverse|reciprocal) (cm|centimet\w+)", "wavenumber"),
    "nm⁻¹": (r"nm ?\^?-1|1 ?/ ?nm", "scattering vector"),
    "Å⁻¹": (r"[åa] ?\^?-1|1 ?/ ?[åa]", "scattering vector"),
    "nm": (r"nm|nano(met\w*)?", "wavelength"),
    "µm": (r"[uμ]m|micro(ns?|met\w*)?", "wavelength"),
    "Å": (r"å|[aå]ngstr\w+", "wavelength"),
    "keV": (r"kev", "energy"),
    "MeV": (r"mev", "energy"),
    "eV": (r"ev", "energy"),
    **{unit: (unit.lower(), "frequency") for unit in ("THz", "GHz", "MHz", "kHz", "Hz")},
    "Da": (r"da|daltons?|amu", "mass"),
    # These measure much else, and so name no quantity.
    "mm": (r"mm|millimet\w+", ""),
    "m": (r"m(?! ?/)|met(er|re)s?", ""),
    "ppm": (r"ppm", ""),
    "°": (r"°|deg(rees?)?", ""),
}
NANOMETRES = {"nm": 1.0, "µm": 1e3, "mm": 1e6, "m": 1e9, "Å": 0.1}
_QUANTITY, _UNIT = (
    re.compile(rf"(?<![^\W\d])({'|'.join(spelt for spelt, _ in table.values())})(?!\w)")
    for table in (_QUANTITIES, _UNITS)
)
_NUMBERED = re.compile(
    r"(|\D*?[^\d-])(-?\d+(?:[.,\s']\d+){0,3}(?:[eE][-+]?\d\d?)?)(\D*|\D*cm\^?-1\D?| ?1/cm)"
)


def quantity_and_unit(text: str) -> tuple[str, str]:
    """What a heading or a units string names, each "" if it doesn't: "Raman shift (1/cm)", "keV", "wl_nm".

    A mention is enough, so "Absorbance at 450 nm" names a wavelength: whether it is an axis is for the caller.
    """
    words = re.sub(r"[_\s]+", " ", normalize("NFKC", text[:200]).lower().replace("−", "-"))

    def first(table: dict[str, tuple[str, str]]) -> str:
        found = (
            name for name, (spelt, _) in table.items() if re.search(rf"(?<![^\W\d])({spelt})(?!\w)", words)
        )
        return next(found, "")

    quantity, unit = first(_QUANTITIES), first(_UNITS)
    implied = _UNITS[unit][1] if unit else ""
    if quantity in ("", "wavelength"):  # many formats call any axis a wavelength
        quantity = implied or quantity
    if unit == "MeV" and "MeV" not in text:
        unit = "meV"
    return quantity, unit or _QUANTITIES.get(quantity, ("", ""))[1]


def names_an_axis(name: str) -> bool:
    """Whether a heading is a quantity, its unit or both, and no more: "Wavelength / nm", but not "Size (nm)"."""
    words = re.sub(r"[_\s]+", " ", normalize("NFKC", name[:100]).lower().replace("−", "-"))
    words = re.sub(r"(?<=[a-z])\.(?=[a-z.])|\.cm\.1\.$", " ", words)  # as R rewrites names
    rest, found = _QUANTITY.subn(" ", words)
    rest, units = _UNIT.subn(" ", rest)
    is_spectral = found or (units and quantity_and_unit(name)[0])
    return bool(is_spectral) and not re.sub(r"\b(in|rel|photon|emission|excitation|axis)\b|\W", "", rest)


def axis_heading_in(lines: str) -> str:
    """What the settings above a table say of its axis: "XAxisUnit = rel. 1/cm", "##XUNITS=NANOMETERS"."""
    keys = r"x[ _-]?(?:axis)?[ _]?(?:units?|mode|label)|axis ?(?:unit|type)\[1\]|spectral ?units?"
    return " ".join(re.findall(rf"(?im)^[#/ ]{{0,3}}(?:{keys})[ \t=:,;]+(.{{1,40}})", lines))


def numbers_in_names(names: Sequence[str], decimal: str = "point") -> Array | None:
    """Where the names differ in one number alone: "400", "400 nm", "X400" or "band_3"."""
    found = [_NUMBERED.fullmatch(name[:60]) for name in names]
    forms = {each and (each[1], each[3]) for each in found}
    if len(forms) != 1 or None in forms:
        return None
    numbers = row_of_numbers([each[2] for each in found if each], decimal)
    return numbers if np.isfinite(numbers).all() else None


@dataclass(frozen=True, eq=False)
class SpectralAxis:
    """Where each band lies. The quantity and the unit are "" where the file doesn't say."""

    values: Array
    quantity: str = ""
    unit: str = ""

    @classmethod
    def of(cls, values: Any, heading: str = "") -> "SpectralAxis":
        return cls(np.asarray(values, float).ravel(), *quantity_and_unit(heading))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, SpectralAxis)
            and self.title == other.title
            and np.array_equal(self.values, other.values)
        )

    @property
    def nanometres(self) -> Array | None:
        """None unless it measures light's wavelength or wavenumber."""
        if self.quantity == "wavelength" and self.unit in NANOMETRES:
            return self.values * NANOMETRES[self.unit]
        if (self.quantity, self.unit) == ("wavenumber", PER_CM) and self.values.min() > 0:
            return 1e7 / self.values
        return None

    @property
    def title(self) -> str:
        """For a plot: "Wavenumber (cm⁻¹)"."""
        name = self.quantity or "spectral axis"
        name = name if name == "m/z" else name[0].upper() + name[1:]
        return f"{name} ({self.unit})" if self.unit else name

    @property
    def heading(self) -> str:
        """For an exported table: "wavenumber (cm-1)"."""
        name = self.quantity or "spectral axis"
        return f"{name} ({self._typed_unit})" if self.unit else name

    @property
    def span(self) -> str:
        """For a terminal: "900 to 1800 cm-1"."""
        return f"{self.values.min():g} to {self.values.max():g} {self._typed_unit}".rstrip()

    @property
    def _typed_unit(self) -> str:
        return self.unit.replace("⁻¹", "-1")
