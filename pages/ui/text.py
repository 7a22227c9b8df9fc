"""Keeps file names, words and labels as text where Streamlit would read Markdown."""

import re

# Escaping does not stop addresses from becoming links, nor :name: from becoming an icon. Code spans do.
_SELF_FORMATTING = re.compile(r"([^\s`]*(?:://|www\.|\w@\w|:[\w/+-]+:|<-|->|--)[^\s`]*)")


def plain(text: object) -> str:
    pieces = _SELF_FORMATTING.split(" ".join(str(text).split()))
    return "".join(
        f"`{piece}`" if index % 2 else re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", piece)
        for index, piece in enumerate(pieces)
    )


def spoken(text: object) -> str:
    """For a control's label, which a screen reader gets with any escapes in it: without what Markdown would read."""
    return " ".join(re.sub(r"[][<>\\`*_~$:|&@]", " ", str(text)).split()) or "Unnamed"
