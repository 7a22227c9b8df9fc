"""A page of HTML that needs nothing else."""

import re
from collections.abc import Sequence
from html import escape

from nmfscope.export.svg import figure_html
from nmfscope.plotting.figures import Figure

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PAGE_STYLE = """
:root { color-scheme: light dark; --line: #8884; }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 900px; margin: 2.5rem auto; padding: 0 1rem;
  color: light-dark(#1c2530, #e4e9ef); background: light-dark(#fff, #11161c); overflow-wrap: anywhere; }
h1 { font-size: 1.7rem; margin: 0; }
h2 { font-size: 1.15rem; margin-top: 2.2rem; padding-bottom: .3rem; border-bottom: 1px solid var(--line); }
"""
_FIGURE_STYLE = """
figure { margin: 1.4rem 0; break-inside: avoid; }
figcaption { font-weight: 600; margin-bottom: .4rem; }
figure > svg { width: 100%; overflow: visible; } .swatch { width: 36px; margin-right: 6px; }
text { fill: currentColor; font-size: 12px; } .grid { stroke: var(--line); }
img, image { image-rendering: pixelated; } img { display: block; width: 100%; border-radius: 3px; }
.tiles { display: grid; gap: 8px; font-size: .85rem; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 16px; margin: 0; font-size: .85rem; }
.scale { display: flex; align-items: center; gap: 4px; max-width: 300px; margin: 0; font-size: .8rem;
  white-space: nowrap; }
.scale i { flex: 1; height: 7px; border-radius: 2px; box-shadow: 0 0 0 1px var(--line); }
.ns-key { display: inline-block; width: 9px; height: 9px; margin-right: 5px; border-radius: 2px; }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(160px, 1fr)); gap: 14px 12px;
  font-size: .9rem; }
.cards section { border-top: 3px solid; } .cards div { padding-left: 4px; margin-top: 1px; }
.cards p { display: flex; justify-content: space-between; gap: 6px; margin: 3px 0; } .cards span { flex: none; }
table { border-collapse: collapse; width: 100%; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: 4px 16px 4px 0; border-bottom: 1px solid var(--line);
  overflow-wrap: break-word; }
td:first-child { width: 28%; }
pre { padding: 1rem; border-radius: 6px; background: #8881; white-space: pre-wrap; font-size: .85rem; }
"""
_FRAGMENT_STYLE = """
figure { margin: 1em 0; } p { margin: .3em 0; text-align: left; } img { margin: 0; }
table { margin: 0; table-layout: auto; } tr { background: none !important; }
th, td { text-align: left !important; }
.players { display: grid; grid-template-columns: repeat(auto-fill, minmax(270px, 1fr)); gap: 8px 14px;
  margin: 1em 0; }
audio, video { display: block; width: 100%; } audio { height: 36px; }
"""


def section(title: str, figures: Sequence[Figure], sentences: Sequence[str] = ()) -> str:
    paragraphs = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences if sentence)
    content = paragraphs + "\n".join(map(figure_html, figures))
    return content and f"<h2>{title}</h2>\n{content}"


def html_fragment(body: str) -> str:
    """For somebody else's page: the style reaches nothing outside it, and MathJax nothing inside."""
    rules = re.findall(r"([^{}]+)({[^}]*})", _FIGURE_STYLE + _FRAGMENT_STYLE)
    scoped = "".join(
        ",".join(f"div.nmfscope {each.strip()}" for each in selectors.split(",")) + declarations
        for selectors, declarations in rules
    )
    own = "div.nmfscope { --line: #8884; max-width: 900px; overflow-wrap: anywhere; }"
    return f'<div class="nmfscope tex2jax_ignore mathjax_ignore"><style>{own}{scoped}</style>{body}</div>'


def html_page(title: str, heading: str, summary: str, body: str) -> str:
    """`body` is HTML; the others are text."""
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<style>{_PAGE_STYLE}{_FIGURE_STYLE}</style>
<h1>{escape(heading)}</h1>
<p>{escape(summary)}</p>
{body}
</html>
"""
