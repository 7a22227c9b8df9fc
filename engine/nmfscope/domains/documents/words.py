"""Text to words in any script, and the stop words of its language."""

from collections.abc import Iterator, Mapping
from functools import cache
from unicodedata import normalize

import regex

# Chinese, Japanese and the scripts of South-East Asia put no spaces between words.
_PAIRED = r"\p{Han}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
_KANA = r"\p{Hiragana}\p{Katakana}ー"
_LETTER = rf"[\p{{L}}--[{_PAIRED}{_KANA}]]"


def _word(letter: str, more: str) -> str:
    """A word, perhaps with a number attached (IL-2, B-52), or a short name that starts with one (3D, 5G)."""
    number = rf"-\d{{1,3}}(?![.,]?\d){more}*"
    short_name = rf"(?<![$€£#]|\d[.,:])\d{{1,3}}{letter}{more}{{0,3}}(?!{more})"
    return rf"(?<![{letter}\d])(?:{letter}(?:{more}+(?:{number})?|{number})|{short_name})"


_WORD = regex.compile(
    _word(_LETTER, rf"[{_LETTER}\p{{M}}\p{{Nd}}]")
    + rf"|[\p{{Katakana}}ー]{{2,}}|\p{{Hiragana}}{{2,}}|[{_PAIRED}]+",
    regex.V1,
)
_ASCII_WORD = regex.compile(_word("[a-z]", "[a-z0-9]"), regex.V1 | regex.ASCII)
# Ordinals, times and amounts are numbers, not names. Capitals tell 16S and 4K from 16s and 4k.
_AMOUNT = regex.compile(
    r"(?<!\w)\d++(?:(?i:st|nd|rd|th|[ap]m|e|er|re|[eè]me|[ºª]|[kmgt]b|[kmg]?hz|[km]wh?|h\d\d)|(?<=\d\d)g"
    r"|[hklmpstx]|[kmµμn]g|[kcmµμn][mM]|[mµμdc][lL]|bn|ms|min|sec|hrs?|yrs?|lbs?|oz|ft|in|mph|p[xt]|[ex]\d+"
    r"|[\p{Hangul}]+)(?!\w)"
)
_UNSPACED = regex.compile(f"[{_PAIRED}]")
_ADDRESS = regex.compile(r"(?:https?://|www\.)[!-~]+")
_INVISIBLE = regex.compile("[\xad\u200c\u200d\u2060\ufe00-\ufe0f]|(?<=i)\u0307")

# Function words only. The published English lists also drop words such as "world", "work" and "computer".
ENGLISH = """
a about above across after again against ago all almost along already also although always am among an and
another any anyone anything are aren around as at away be became because become becomes been before behind
being below between beyond both but by came can cannot come comes could couldn did didn do does doesn doing
don done down due during each eg either else enough especially etc even ever every everyone everything few
first for from further get gets getting give given go goes going gone got had hadn has hasn have haven having
he hence her here hers herself him himself his how however i ie if in indeed instead into is isn it its
itself just least less let like ll made make makes making many may me might more moreover most mr mrs ms much
must my myself neither never nevertheless no nobody none nor not nothing now of off often on once one only
onto or other others otherwise ought our ours ourselves out over own per perhaps put quite rather re really
said same say says see several shall she should shouldn simply since so some someone something sometimes
still such take than that the their theirs them themselves then there thereby therefore these they thing
things this those though three through throughout thus to together too toward towards two under unless until
up upon us use used using ve very via was wasn way we well were weren what whatever when whenever where
whereas whether which while who whoever whole whom whose why will with within without won would wouldn yes
yet you your yours yourself yourselves
"""


def folded(text: str) -> str:
    return text.lower() if text.isascii() else _INVISIBLE.sub("", normalize("NFKC", text).lower())


def split_words(text: str) -> list[str]:
    """Words of two letters or more in lower case; overlapping pairs where a script has no spaces."""
    text = _ADDRESS.sub(" ", folded(_AMOUNT.sub(" ", text))).replace("_", " ").replace("\u2010", "-")
    if text.isascii():
        return _ASCII_WORD.findall(text)
    found = _WORD.findall(text)
    return [piece for word in found for piece in _pairs(word)] if _UNSPACED.search(text) else found


def _pairs(word: str) -> Iterator[str]:
    if not _UNSPACED.match(word):
        yield word
        return
    characters = regex.findall(r"\X", word)
    for index in range(max(1, len(characters) - 1)):
        yield "".join(characters[index : index + 2])


def languages() -> tuple[str, ...]:
    import stopwordsiso

    return tuple(sorted(stopwordsiso.langs()))


@cache
def stop_words(language: str) -> frozenset[str]:
    import stopwordsiso

    if language == "en":
        return frozenset(ENGLISH.split())
    listed = [folded(word) for word in stopwordsiso.stopwords(language)]
    # "aujourd'hui" is split at its apostrophe, so its parts are listed too.
    return frozenset(listed + [part for word in listed if "'" in word for part in word.split("'")])


def rank_languages(counts: Mapping[str, int]) -> list[str]:
    """The languages whose stop words are common among these words, the likeliest first."""
    total = sum(counts.values())
    kana = sum(count for word, count in counts.items() if "\u3041" <= word[0] <= "\u30ff")
    han = sum(count for word, count in counts.items() if "\u4e00" <= word[0] <= "\u9fff")
    if kana + han > total / 2:
        return ["ja", "zh"] if kana > han / 20 else ["zh", "ja"]
    shares = {
        language: sum(counts.get(word, 0) for word in stop_words(language)) / (total or 1)
        for language in languages()
    }
    # Titles and keywords have few stop words in any language; a long list matches some by chance.
    likely = [
        language
        for language, share in shares.items()
        if (
            share >= 0.02
            if language == "en"
            else share >= 0.08 and len(stop_words(language) & counts.keys()) >= 3
        )
    ]
    return sorted(likely, key=lambda language: -shares[language] * (1.3 if language == "en" else 1))
