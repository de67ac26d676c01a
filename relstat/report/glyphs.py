"""Keeping the user's text legible where a font or a file format lacks its characters."""

import re
import unicodedata
from functools import cache

# Control characters, lone surrogates and non-characters, which XML cannot hold.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def code_point(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def printable(value: object) -> str:
    """`value` as text, with the characters that no document can hold spelled out."""
    return _UNWRITABLE.sub(lambda match: code_point(match[0]), str(value))


def shorten(text: str, width: int) -> str:
    """One line of at most `width` columns. The middle goes, as names often differ at the end."""
    text = re.sub(r"[\t\r\n]+", " ", text)
    if any(unicodedata.east_asian_width(c) in "WF" for c in text):
        width = width * 2 // 3
    if len(text) <= width:
        return text
    tail = width // 3
    return f"{text[: width - tail - 1]}…{text[-tail:]}"


def bundled_font(style: str = "") -> str:
    """The file of matplotlib's own DejaVu Sans, which has Latin, Greek and Cyrillic."""
    from matplotlib import get_data_path

    return f"{get_data_path()}/fonts/ttf/DejaVuSans{style}.ttf"


@cache
def characters_of(font_file: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(font_file).get_charmap())
    except (OSError, RuntimeError):  # removed since matplotlib listed it, or not a font
        return frozenset()


@cache
def fonts_with(character: str) -> tuple[tuple[str, str], ...]:
    """The family and file of each installed upright font that can draw `character`."""
    from matplotlib.font_manager import fontManager

    upright = {
        (font.name, font.fname)
        for font in fontManager.ttflist
        # Last Resort claims every character, and draws a box for each.
        if font.style == "normal"
        and font.weight in (400, "normal")
        and "Last Resort" not in font.name
    }
    return tuple(font for font in sorted(upright) if ord(character) in characters_of(font[1]))
