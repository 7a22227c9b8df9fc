"""Makes the command's output able to carry any text, such as β or a user's own words."""

import codecs
import io
import os
import sys
import unicodedata


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """A Greek letter by its name, and anything else as Python escapes it."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    spelt = name.split()[-1].lower() if name.startswith("GREEK SMALL LETTER") and "WITH" not in name else ""
    return spelt or ascii(letter)[1:-1], error.start + 1


def accept_any_text() -> None:
    """A file or a pipe gets UTF-8, where Windows would choose its code page, unless PYTHONIOENCODING names another."""
    codecs.register_error("nmfscope.spell", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="nmfscope.spell")
