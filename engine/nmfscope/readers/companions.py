"""Files and arrays that come with the data without being it, known by their names."""

import re
from collections.abc import Container, Iterable
from typing import Protocol, TypeVar

_QUALITY = r"b?qa|qc|quality|flags?|([a-z]{1,2}|pixel)?masks?|msk|scl|udm"
# A role, and the whole words that mark it in a name as `words` gives it. A new rule is a row here.
COMPANIONS = {
    "dark of white": r"white ?dark ?(ref(erence)?)?|dark ?(ref(erence)?)? (for |of )?white",
    "dark": r"(dark|black) ?(ref(erence)?|current|frame|field|cal(ibration)?)?s?",
    "white": r"white ?(ref(erence)?|panel|field|cal(ibration)?)?s?|flat ?(field)?s?|spectralon",
    "quality": _QUALITY,
    "flags": _QUALITY + r"|clouds?|cld|class(es|ification)?|labels?|gt|ground ?truth",
    "uncertainties": r"unc|uncert(ainty|ainties)?|sigmas?|errors?|errs?|std(ev)?",
    "mixture": r"(full ?|final ?)?mix(ture| ?down|ed)?|master",
    "about": r"read ?me|meta ?data|(sample|col|row) ?(info|data|sheet)|annotations?|summary|legend|notes?"
    r"|mdls?|lods?|detection ?limits?",
    "concentrations": r"con|concs?|concentrations?",
    "unfiltered": r"raw (feature|gene) bc matri(x|ces)|unfiltered",
    "row names": r"features?|genes?|peaks?|rows?|row ?names",
    "column names": r"barcodes?|cells?|col(umn)?s?|col ?names",
    "geometry": r"[sv][az]a|angles?|azimuth|zenith|lat(itude)?s?|lon(gitude)?s?|glt|igm|dem|elev(ation)?",
    # Of Sentinel-2's and Landsat's second levels.
    "retrievals": r"aot|wvp|snw|(cld|snw)prb|opacity|atran|cdist|[dtu]rad|emis|emsd",
    "preview": r"tci|pvi|previews?|thumb(nail)?s?|quick ?looks?|ql|browse",
    "relations": r"distances?|dists?|connectivit(y|ies)|adj(acency)?|affinity|graph|knn|neighbou?rs|similarit(y|ies)"
    r"|cov(ariance)?|corr(elation)?s",
    "calibrated": r"refl(ectance)?|rfl?|rd|rdn|radiance|absorbance|calibrated|corrected",
}
CALIBRATION = ("dark of white", "dark", "white")


class Named(Protocol):
    @property
    def name(self) -> str: ...


Item = TypeVar("Item", bound=Named)


def words(name: str) -> str:
    """Of a path's last part, without its endings: "capture/darkRef_tray2.hdr" gives "dark ref tray 2"."""
    stem = re.sub(r"(\.[A-Za-z][A-Za-z\d]{0,3})+$", "", name.rsplit("/", 1)[-1])
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", stem))).lower()


def role_of(name: str, *roles: str) -> str:
    """The first of these roles that the name marks, or ""."""
    spelt = words(name)
    return next((role for role in roles if re.search(rf"\b({COMPANIONS[role]})\b", spelt)), "")


def without_role(name: str, role: str) -> str:
    """The name's other words, which say whose companion it is: "tray 2"."""
    return " ".join(re.sub(rf"\b({COMPANIONS[role]})\b", "", words(name)).split())


def calibration_role(name: str, captures: Container[str]) -> str:
    """A colour alone marks a reference only with a capture's name, or none: white_bread is a loaf.

    `captures` are names as `words` gives them.
    """
    if not (role := role_of(name, *CALIBRATION)):
        return ""
    if re.search(r"ref|current|frame|\bcal|(white|dark)cal|panel|flat ?field|spectralon", words(name)):
        return role
    rest = re.sub(r"\b(\d+|raw|data|cube|image|img|scan|mean|avg|ms)\b", "", without_role(name, role)).split()
    return role if not rest or without_role(name, role) in captures else ""


def set_apart(items: Iterable[Item], *roles: str) -> tuple[list[Item], dict[str, list[Item]]]:
    """The files or variables that may be the data, and the others by role.

    A companion needs something to accompany: where every name marks a role, all may be the data.
    """
    items = list(items)
    # Words that all share say nothing, as in cloud_forest_B1 and cloud_forest_QA.
    names = [words(item.name).split() for item in items]
    shared = set.intersection(*map(set, names)) if names else set()
    marked = [
        (item, role_of(" ".join(word for word in name if word not in shared), *roles))
        for item, name in zip(items, names, strict=True)
    ]
    if all(role for _, role in marked):
        marked = [(item, "") for item, _ in marked]
    found = {role: [item for item, its in marked if its == role] for role in ("", *roles)}
    return found.pop(""), found
