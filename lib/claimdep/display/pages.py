"""The parts of an HTML page that needs no other file."""

import base64
import html
from collections.abc import Iterable

STYLE = """body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto;
padding: 0 1rem; color: #222 } table { border-collapse: collapse; font-size: 14px;
font-variant-numeric: tabular-nums } th, td { padding: .2rem .6rem; text-align: right;
border-bottom: 1px solid #ddd } th:first-child { text-align: left } tbody th { font-weight: 400 }
img { max-width: 100% } h2 { margin-top: 2.5rem } summary { cursor: pointer; margin: .4rem 0 }"""


def embedded(content: bytes, kind: str) -> str:
    """An address that holds the content itself."""
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def element(tag: str, text: str, **attributes: str) -> str:
    """The text and the attributes are escaped."""
    spelt = "".join(f' {name}="{html.escape(value)}"' for name, value in attributes.items())
    return f"<{tag}{spelt}>{html.escape(text)}</{tag}>"


def image(png: bytes, title: str) -> str:
    return f'<p><img alt="{html.escape(title)}" src="{embedded(png, "image/png")}"></p>'


def bullets(items: Iterable[str]) -> str:
    """The items are HTML already."""
    return "<ul>" + "".join(f"<li>{item}</li>" for item in items) + "</ul>"
