"""What an XML file beside a raster says of its bands: GDAL's .aux.xml, and EnMAP's METADATA.XML.

They are read here, as GDAL would follow the paths in them.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

from nmfscope.readers.files import File
from nmfscope.readers.report import Report, check_limit
from nmfscope.readers.sources import Source
from nmfscope.readers.spectral import SpectralAxis
from nmfscope.readers.variables import Variable

# From a raster's name to its side file's.
SIDE_NAMES = ((r"$", ".aux.xml"), (r"SPECTRAL_IMAGE(_COG)?\.\w+$", "METADATA.XML"))
# Each root's element for a band, the attribute that numbers it, and where a band's facts are.
LAYOUTS = {
    "PAMDataset": (
        "PAMRasterBand",
        "band",
        {
            "no-data values": "NoDataValue",
            "scales": "Scale",
            "offsets": "Offset",
            "wavelengths": "Metadata/MDI[@key='wavelength']",
            "unit": "Metadata/MDI[@key='wavelength_units']",
        },
    ),
    "level_X": (
        ".//bandCharacterisation/bandID",
        "number",
        {"scales": "GainOfBand", "offsets": "OffsetOfBand", "wavelengths": "wavelengthCenterOfBand"},
    ),
}


class SideFiles:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.given = {file.name.lower(): file for file in source.having("side file")}

    def of(self, raster: File) -> File | None:
        """Among the files given, or else on disk beside one that the caller named."""
        for pattern, ending in SIDE_NAMES:
            if re.search(pattern, raster.name):
                if found := self.given.get(re.sub(pattern, ending, raster.name).lower()):
                    return found
                path = raster.path and raster.path.with_name(re.sub(pattern, ending, raster.path.name))
                with suppress(OSError):
                    if path and path.is_file():
                        return File.on_disk(path)
        return None

    def without_those_of(self, rasters: Iterable[File]) -> Source:
        """The source, for listing its files as skipped."""
        used = set(map(self.of, rasters)) if self.given else set()
        return replace(
            self.source,
            formats={file: name for file, name in self.source.formats.items() if file not in used},
        )

    def no_data_of(self, picture: File, report: Report) -> float | None:
        facts = _facts(side, 1, report)[0] if (side := self.of(picture)) else {}
        return float(facts["no-data values"][0]) if "no-data values" in facts else None

    def apply(self, raster: File, variable: Variable, report: Report) -> Variable:
        """As in GDAL, its no-data value overrides the raster's own. The rest only fills in what is unsaid."""
        if not (side := self.of(raster)):
            return variable
        facts, unit = _facts(side, variable.shape[2] if variable.band_axis == 2 else 1, report)
        if variable.band_axis != 2:  # GDAL takes the first of several pages for the raster
            facts = {name: values[0] for name, values in facts.items() if name == "no-data values"}
        complete = {name: values for name, values in facts.items() if np.isfinite(values).all()}
        used = []
        if "no-data values" in facts:
            own = variable.no_data[0] if variable.no_data else np.nan
            variable.no_data = (np.where(np.isnan(facts["no-data values"]), own, facts["no-data values"]),)
            used.append("no-data values")
        if "wavelengths" in complete and not variable.spectral_axis:
            variable.spectral_axis = SpectralAxis.of(complete["wavelengths"], unit)
            used.append("wavelengths")
        scale, offset = complete.get("scales", 1.0), complete.get("offsets", 0.0)
        # One gain for all of EnMAP's bands changes no part, and is left as ENVI's reflectance factor is.
        matters = np.ptp(scale) or np.any(offset) or (side.name.endswith(".aux.xml") and np.any(scale != 1))
        if matters and not variable.is_scaled:
            variable.scale, variable.offset = scale, offset
            used.append("scales")
        if used:
            variable.notes.append(f"Took the {' and '.join(used)} from {side.name}.")
        return variable


def _facts(side: File, count: int, report: Report) -> tuple[dict[str, np.ndarray], str]:
    """A number for each band, NaN where it has none; and the wavelengths' unit."""
    check_limit("max_values", 50 * count, f"The list of bands for {side.name} is long", "Check the header")
    content = side.read(2**25)
    try:
        if b"<!ENTITY" in content:
            raise ValueError("it defines entities")
        root = ElementTree.fromstring(content)
        element, numbered, places = LAYOUTS[root.tag]
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        report.note(f"{side.name} can't be read, and was ignored ({error}).")
        return {}, ""
    facts: dict[str, np.ndarray] = {}
    bands = root.findall(element)
    if root.tag == "level_X" and len(bands) != count:  # it describes another image of the product
        return {}, ""
    for band in bands:
        for name, place in places.items():
            with suppress(ValueError):
                value, number = float(band.findtext(place, "")), int(band.get(numbered, ""))
                if 1 <= number <= count and value == value:
                    facts.setdefault(name, np.full(count, np.nan))[number - 1] = value
    return facts, bands[0].findtext(places["unit"], "") if bands and "unit" in places else "nm"
