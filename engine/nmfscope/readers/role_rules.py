"""What columns are, by their names and their values. A new rule is a row here."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from nmfscope.arrays import Array
from nmfscope.readers.columns import AXIS, IGNORED, LABEL, is_ordered, is_sweep, is_whole
from nmfscope.readers.spectral import names_an_axis


@dataclass(frozen=True)
class Column:
    values: Array
    leads: bool  # no column of data is to its left
    first: bool  # nor is one of names
    stands_out: Callable[[], bool]  # the other columns' numbers are of quite another size


@dataclass(frozen=True)
class Rule:
    """A column so named has the role if its values fit. If they don't, it is data, with a note."""

    noun: str
    role: str
    names: str  # a pattern for the whole of a name, as `spellings` gives it
    fits: Callable[[Column], bool] = lambda column: True
    company: str = ""  # the rule holds only beside another column with such a name


def _is_date(values: Array) -> bool:
    """As a spreadsheet's day number, as 20240131 or as Unix time."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    spans = ((2e4, 6e4), (19e6, 21e6), (19e10, 21e10), (19e12, 21e12), (6e8, 3e9), (6e11, 3e12))
    return any(start <= low and high <= stop for start, stop in spans)


def _runs_like_dates(column: Column) -> bool:
    values = column.values
    if not (column.leads and len(values) >= 5 and np.isfinite(values).all()):
        return False
    steps = np.diff(values)
    if not (steps >= 0).all() or not steps.any():
        return False
    are_days = 32874 <= values[0] <= values[-1] <= 51136 and np.median(steps) <= 31  # 1990 to 2039
    are_digits = is_whole(values, 19e6, 21e6) and is_whole(values // 100 % 100, 1, 12)
    are_seconds = 1e9 <= values[0] <= values[-1] <= 2.2e9 and is_sweep(values)
    return (
        bool(are_days or (are_digits and is_whole(values % 100, 1, 31)) or are_seconds)
        and column.stands_out()
    )


def _is_in_order(column: Column) -> bool:
    return len(column.values) >= 3 and is_ordered(column.values)


def _sweeps(column: Column) -> bool:
    return column.leads and (is_sweep(column.values) or (column.first and _is_even(column.values)))


def _numbers_the_rows(column: Column) -> bool:
    """Each once, or in groups of one size, or in order."""
    if not (column.leads and is_whole(column.values, 0)):
        return False
    repeats = np.unique(column.values, return_counts=True)[1]
    return bool(repeats.min() == repeats.max() or (np.diff(column.values) >= 0).all())


def _is_even(values: Array) -> bool:
    return len(values) >= 3 and is_ordered(values) and bool(np.allclose(np.diff(values, 2), 0))


_GENE = r"genes?|(gene|transcript|target|ensembl|entrez) ?(gene )?(id|name|symbol)s?|eff(ective)? ?length"
_PLACE_IN_GENOME = r"chr|chrom(osome)?( name)?|seqnames?|contig|strand"
_SPAN = r"(chrom |gene |tx |transcript )?(start|end|stop)( pos\w*| bp)?|pos(ition)?|tss"
_SIZE = r"(exon )?(length|len)( bp)?|width"
_OF_A_PEAK = r"gc( content)?|peak score|distance to tss"
_MZ = r"(row |average |mean |precursor |med )?(m ?z|mass to charge)( ?(med|mean))?"
_RT = r"(row |average |mean |med )?(rt|r t|ret(ention)? ?time)( ?(med|mean|min|s|sec|in \w+))?"
_YEAR = r"year|yr|yyyy|jahr|année|año"
_DATE = (
    r"(.* )?(date|datum|fecha|date ?time|time ?stamp)( .*)?"
    r"|(sampled|sampling|collection|collected|measured|recorded|taken)( on| at)?"
    r"|when|day|time|start|end|stop|epoch|period|week|month"
)
TIME = r"t|(elapsed |start |end |acquisition )?(time|zeit|temps)( (s|sec|ms|min|h|utc|local))?|days?|hours?|weeks?"
# The names of axes that measure nothing else. Those in `spectral` may: a food's energy, a word's frequency.
LIGHT = r"(.* )?(raman ?shifts?|wave ?(len(gths?)?|numbers?)|wellen(zahl|länge)|(2|two) ?(theta|θ))( .*)?"
PLAIN_AXES = r"wave|(x|spectral) ?axis|x|axis"
OTHER_AXES = rf"{PLAIN_AXES}|shift|raman|q|mass|angle|channel|ppm|delay"

RULES = (
    Rule(
        "an annotation", IGNORED, f"{_PLACE_IN_GENOME}|{_SPAN}|{_SIZE}|{_OF_A_PEAK}", company=_PLACE_IN_GENOME
    ),
    Rule("an annotation", IGNORED, _PLACE_IN_GENOME, company=_GENE),
    Rule("an annotation", IGNORED, _SPAN, lambda column: is_whole(column.values, 1000), company=_GENE),
    Rule("an annotation", IGNORED, _SIZE, lambda column: not (column.values < 8).any(), company=_GENE),
    Rule("an annotation", IGNORED, r"(gene|exonic|transcript|eff|effective) ?length"),
    Rule("a peak's place", LABEL, _MZ, company=_RT),
    Rule("a peak's place", LABEL, "mass", company=r"ret(ention)? ?time( .*)?"),
    Rule("a peak's place", LABEL, _RT, company=_MZ),
    Rule("a peak's place", LABEL, r"ret(ention)? ?time( .*)?", company="mass"),
    Rule(
        "an annotation",
        IGNORED,
        r"(mz|rt) ?(min|max)|npeaks|(row )?(charge|ccs|ion mobility)|(neutral|exact|monoisotopic) mass|calc mw"
        r"|molecular weight|fill|s n average|reference (rt|m z)|(total |fragmentation )?score|ms level|pcgroup"
        r"|(chromatographic )?peak width|max fold change|anova( p)?|[pq] value|row number of detected peaks",
        company=f"{_MZ}|ret(ention)? ?time( .*)?",
    ),
    Rule("an axis", AXIS, _MZ, lambda column: column.leads or _is_in_order(column)),
    Rule("an axis", AXIS, f"axis:({LIGHT})", lambda column: column.first or _is_in_order(column)),
    Rule(
        "an axis", AXIS, "axis:.*", lambda column: _sweeps(column) or (column.first and _is_long_run(column))
    ),
    Rule("a date", LABEL, _DATE, lambda column: _is_date(column.values)),
    Rule("a date", LABEL, _YEAR, lambda column: is_whole(column.values, 1800, 2100)),
    Rule(
        "a date",
        LABEL,
        r"month|mm|mo|day|dd|doy|hour|hr|hh|minute|week|monat|tag",
        lambda column: is_whole(column.values, 0, 366),
        company=f"{_YEAR}|date|datum",
    ),
    Rule("a time", LABEL, f"{TIME}|{_RT}", _sweeps),
    Rule(
        "an id",
        LABEL,
        r"(.* )?id|(gene|sample|entrez|tax|feature)id|entrez( gene)?",
        lambda c: is_whole(c.values),
    ),
    Rule(
        "an id",
        LABEL,
        r"index|idx|replicate|rep|batch|scan|spectrum|pixel|frame|site|station|subject|patient|plate|zip|postcode"
        r"|(sample|site|station|scan|serial|spectrum|pixel|zip|post) (no|nr|number|code|index)",
        _numbers_the_rows,
    ),
)
UNNAMED_DATES = Rule("a date", LABEL, "", _runs_like_dates)

# Pairs of positions, across and down, and whether the names alone settle it.
_PLACE = r"(?:stage|map|pos|position|coord|coordinate|pixel|centroid|center|centre|motor|location|utm)"
_LENGTH = r"(?:[nμumc]?m|microns?|px|pixels?)"
_X, _Y = (rf"{_PLACE} ?{side}( {_LENGTH})?|{side} ?({_PLACE}( {_LENGTH})?|{_LENGTH})" for side in "xy")
POSITIONS = (
    (_X, _Y, True),
    (r"lon|long|lng|longitude|easting", r"lat|latitude|northing", True),
    ("x", "y", False),
    ("(array |pixel )?col(umn)?", "(array |pixel )?row", False),
)
HEIGHT = rf"({_PLACE} ?)?z( ?{_PLACE})?( {_LENGTH})?|elevation|altitude"
# Positions in the names of spectra: WITec's "Scan (3/7)", and "map__X_1.5__Y_-20".
_NUMBER = r"(-?\d{1,12}(?:\.\d{1,12})?)"
NAMED_POSITIONS = (
    rf"\({_NUMBER} ?/ ?{_NUMBER}\)",
    rf"(?i)(?<![a-z])x[ _=]{{0,2}}{_NUMBER}[ _,;]{{0,3}}y[ _=]{{0,2}}{_NUMBER}",
)

# In a long table: the column that names the features, the one that holds the values, and values that count.
FEATURES = (
    r"(gene|feature|species|variable|parameter|pollutant|compound|analyte|element|metabolite|taxon|otu|word|term"
    r"|item|band)s?( id| name)?"
)
VALUES = r"intensity|values?|counts?|abs(orbance)?|reflectance|signal|conc(entration)?"
COUNTS = r"n|counts?|reads|freq(uency)?"

# These see a name as it is written. The first is for the first column, and the second for the last.
INDEX_NAME = re.compile(
    r"(?i)|#|unnamed: 0|id|.*[ _.]id|(?-i:.*[a-z]I[dD])|index|no\.?|nr\.?|row|name|label|class"
    r"|sample|year|date|time(stamp)?"
    r"|(wavelengths?|wavenumbers?|wvl?|lambda|λ|m/z|bands?|time|frequency)( ?[\[(].*|[_ ]\D*)?|nm|[µμu]m"
)
CODE_NAME = re.compile(r"(?i)id|.*[ _.]id|label|class|target")
TOTAL_NAME = re.compile(
    r"(?i)(grand |row |column )?(totals?|totale|sum|summe|gesamt|somme|suma|all|итого|合计|合計)\W*"
)
# The rows in which HTSeq and STAR count the reads that belong to no gene.
TALLY_NAME = re.compile(
    r"(__)?(no_feature|too_low_aQual|not_aligned|alignment_not_unique)|__ambiguous(\[.*)?"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)


def _is_long_run(column: Column) -> bool:
    return len(column.values) >= 20 and is_ordered(column.values)


def spellings(name: str) -> list[str]:
    """A name's words with and without its unit, and after "axis:" if it is no more than a quantity or a unit."""
    name = normalize("NFKC", name[:100])
    if not re.search(r"[^\W\d_eE]", name):
        return []
    bare = re.sub(r"[(\[][^()\[\]\d]*[)\]]", " ", name)
    found = [
        " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", each))).lower()
        for each in (name, bare)
    ]
    is_axis = names_an_axis(re.sub(r"\.\d+$", "", name)) or re.fullmatch(OTHER_AXES, found[1])
    return [*dict.fromkeys(found), *([f"axis:{found[0]}"] if is_axis else [])]


def matches(pattern: str, spelt: list[str]) -> bool:
    wants_axis = pattern.startswith("axis:")
    return any(re.fullmatch(pattern, each) for each in spelt if each.startswith("axis:") == wants_axis)
