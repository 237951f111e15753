"""The templates, style and script, joined into one page."""

import base64
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pipeline_ml.markup.templates import render_template

MOST_BYTES = 4_900_000
ASSETS = Path(__file__).with_name("assets")
_INLINE = {"style": ("style.css",), "script": ("table.js", "map.js")}
_MAP_DATA = '<script id="map-data" type="text/plain">'


def render(content: dict[str, Any], map_data: Callable[[int], str]) -> str:
    """The page. If it has a map, `map_data` is told how many bytes are left for it."""
    inline: dict[str, str] = {}
    for kind, names in _INLINE.items():
        text = "".join((ASSETS / name).read_text("utf-8") for name in names)
        # The page's security policy lets in exactly this text, by its hash, and nothing else.
        digest = base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
        inline |= {kind: text, f"{kind}_hash": digest}
    # A file name may hold bytes that are no text.
    page = render_template(ASSETS / "page.html", content | inline).encode(errors="replace")
    before, place, after = page.decode().partition(_MAP_DATA)
    return before + place + map_data(MOST_BYTES - len(page)) + after if place else before
