"""A live map in one HTML file that needs no network, and may use none."""

import json
from base64 import b64encode
from html import escape
from typing import BinaryIO

from fastmapdb.export.picture import ExportedPicture
from fastmapdb.export.web.cards import Cards
from fastmapdb.export.web.scene import (
    Scene,
    asset,
    map_script,
    sample_warnings,
    scene_of,
    shown_rows,
)

MOST_POINTS = 50_000
MAP = '<div id="map"><noscript>The picture needs JavaScript.</noscript></div>'
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"


def write_page(picture: ExportedPicture, cards: Cards, stream: BinaryIO) -> list[str]:
    """Write `picture` as a page that it fills, and return warnings."""
    places = shown_rows(picture, MOST_POINTS)
    warnings = sample_warnings(picture, places, "page")
    body = f"""<main class="whole">
<header><h1>{escape(picture.title)}</h1><p>{escape(picture.subtitle)}</p></header>
{MAP}
<footer><span>{escape(picture.caption)}</span> Made with FastMapDB.</footer>
</main>"""
    script = 'new LiveMap(document.getElementById("map"), scene, { ownsWheel: true });'
    stream.write(document(picture.title, body, scene_of(picture, places, cards, warnings), script))
    return warnings


def document(title: str, body: str, scene: Scene, script: str, style: str = "") -> bytes:
    """A whole file. Its `script` can use `LiveMap` and `scene`."""
    scene_json = json.dumps(
        scene,
        ensure_ascii=False,
        separators=(",", ":"),
        default=lambda buffer: b64encode(buffer).decode(),
    ).replace("<", "\\u003c")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{escape(title)}</title>
<style>
{asset("page.css")}{asset("map.css")}{style}</style>
</head>
<body>
{body}
<script id="scene" type="application/json">{scene_json}</script>
<script type="module">
{map_script()}
const scene = JSON.parse(document.getElementById("scene").textContent);
{script}
</script>
</body>
</html>
""".encode(errors="replace")
