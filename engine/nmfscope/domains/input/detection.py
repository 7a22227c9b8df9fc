"""What the files look like, from which each kind of data says how likely it is to be theirs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from nmfscope.domains.input.selection import WAVELENGTHS, likeliest_first, named
from nmfscope.domains.input.table_files import called, hold_numbers, likeliest, name_lists, table_formats
from nmfscope.domains.input.tables import TableOptions, grid_of, read_table
from nmfscope.domains.input.unflatten import Shape, stated_shape
from nmfscope.errors import InputError
from nmfscope.readers.arrays import read_variables
from nmfscope.readers.files import File
from nmfscope.readers.formats import FAMILIES
from nmfscope.readers.grids import Grid, frame_grid
from nmfscope.readers.numeric_tables import NumericTable
from nmfscope.readers.report import Progress, Report
from nmfscope.readers.sources import Source
from nmfscope.readers.tables import is_text_table, is_word
from nmfscope.readers.variables import Variable

# Likelihoods. The likeliest kind is taken, the first registered among equals, and the others are offered.
UNLIKELY, POSSIBLE, PLAUSIBLE, USUAL, LIKELY, VERY_LIKELY, CERTAIN = range(1, 8)


@dataclass(frozen=True)
class Evidence:
    """Each fact is worked out when a kind first asks for it."""

    source: Source
    options: Mapping[str, Any]
    progress: Progress | None = None

    @cached_property
    def family(self) -> str:
        """Of the formats that hold the data, or "" where none is known."""
        source = self.source
        if source.frame is not None:
            return "table"
        if source.having(*FAMILIES["envi"]):
            return "envi"
        if source.arrays or name_lists(source):
            return "array"
        # By bytes, so that a README or a preview doesn't outvote the data.
        sizes = Counter(
            {name: sum(file.size for file in source.having(*each)) for name, each in FAMILIES.items()}
        )
        texts = source.having("text")
        if len(texts) <= 2 and sizes.total() > sizes["prose"] == sum(file.size for file in texts):
            sizes["prose"] = 0
        family, size = sizes.most_common(1)[0]
        if (
            family == "prose"
            and source.having(*FAMILIES["prose"]) == texts
            and (hold_numbers(texts) if len(texts) > 1 else texts and is_text_table(texts[0]))
        ):
            return "table"
        return family if size else ""

    @cached_property
    def files(self) -> list[File]:
        return self.source.having(*FAMILIES[self.family]) or self.source.having("text")

    @cached_property
    def table(self) -> Grid | None:
        """The first rows of the likeliest table. None for a DataFrame or a set of files of numbers alone."""
        if (frame := self.source.frame) is not None:
            return (
                None if all(dtype.kind in "biuf" for dtype in frame.dtypes) else frame_grid(frame.head(100))
            )
        asked = {
            name: self.options[name] for name in ("variable", "encoding", "separator") if name in self.options
        }
        files = self.source.having(*table_formats(self.source))
        if len(files) > 1 and "text" in map(self.source.formats.get, files) and hold_numbers(files):
            return None
        file = likeliest(called(files, asked.get("variable")) or files)
        return grid_of(file, self.source, TableOptions(**asked), Report(), most_rows=200)

    @cached_property
    def numbers(self) -> NumericTable | None:
        """The whole table, if its rows are mostly numbers and it can be read."""
        if self.family != "table":
            return None
        last = [] if self.table is None else self.table.cells[-1, -50:].tolist()
        if 2 * sum(map(is_word, last)) > len(last) or any(len(cell) > 200 for cell in last):
            return None
        known = [each.name for each in fields(TableOptions) if each.name in self.options]
        try:
            options = TableOptions(**{name: self.options[name] for name in known})
            return read_table(self.source, options, Report(self.progress))
        except InputError:
            return None

    @cached_property
    def variables(self) -> list[Variable]:
        return read_variables(self.source, Report()) if self.family == "array" else []

    @cached_property
    def main(self) -> Variable | None:
        """The array that holds the data, if it has two axes or more."""
        wanted, numeric = self.options.get("variable"), [each for each in self.variables if not each.is_text]
        asked = [each for each in numeric if each.name == wanted]
        main = next(iter(asked or likeliest_first([each for each in numeric if len(each.lengths) > 1])), None)
        return main if main and len(main.lengths) > 1 else None

    @property
    def others(self) -> list[Variable]:
        return [each for each in self.variables if each is not self.main]

    @property
    def title(self) -> str:
        """The names of the main array and of its source, in lower case."""
        return f"{self.main.key if self.main else ''} {self.source.name.lower()}"

    @property
    def has_wavelengths(self) -> bool:
        return bool(
            self.main and (self.main.has_bands or self.main.spectral_axis or named(self.others, WAVELENGTHS))
        )

    @cached_property
    def image_shape(self) -> Shape | None:
        """That the file states for the images flattened in its main matrix."""
        return stated_shape(self.others, self.main.lengths) if self.main else None
