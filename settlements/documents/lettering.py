"""Text for a PDF: its fonts, and paragraphs in which whatever a user typed is never read as markup."""

import unicodedata
from functools import cache
from importlib.resources import files
from itertools import groupby
from typing import Literal
from xml.sax.saxutils import escape

from reportlab.lib.colors import Color, HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

INK, QUIET, RULE, GROUND = HexColor("#17242b"), HexColor("#52626b"), HexColor("#d8e0e3"), HexColor("#f4f7f7")
BRAND, GOOD, WARN, WARN_GROUND = HexColor("#0a6b5e"), HexColor("#0b6b3a"), HexColor("#754a00"), HexColor("#fff3d6")
REGULAR, BOLD = "Roboto-Regular", "Roboto-Bold"
# Roboto has Latin, Greek and Cyrillic, and is embedded. PDF readers supply these, each for its national character set.
_EAST_ASIAN = {"HeiseiKakuGo-W5": "shift_jis", "STSong-Light": "gbk", "HYGothic-Medium": "euc_kr"}


@cache
def load_fonts() -> frozenset[int]:
    """Returns the code points that the embedded fonts have."""
    fonts = [TTFont(name, str(files("font_roboto") / "files" / f"{name}.ttf")) for name in (REGULAR, BOLD)]
    for font in [*fonts, *map(UnicodeCIDFont, _EAST_ASIAN)]:
        pdfmetrics.registerFont(font)
    return frozenset.intersection(*(frozenset(font.face.charToGlyph) for font in fonts))


def _font_of(char: str) -> str | None:
    """Empty for the paragraph's own font, and None if no font has the character."""
    if ord(char) in load_fonts():
        return ""
    return next((name for name, charset in _EAST_ASIAN.items() if char.encode(charset, "ignore")), None)


def _markup(words: str) -> str:
    parts = []
    for font, chars in groupby(" ".join(unicodedata.normalize("NFC", words).split()), _font_of):
        if font is None:
            # A code can be looked up, where an empty box would lose the character.
            parts += [f"[U+{ord(char):04X}]" for char in chars]
        else:
            run = escape("".join(chars))
            parts.append(f'<font name="{font}">{run}</font>' if font else run)
    return "".join(parts)


def text(
    words: object, size: float = 9, *, bold: bool = False, color: Color = INK, right: bool = False, heads: bool = False
) -> Paragraph:
    load_fonts()
    alignment: Literal[0, 2] = 2 if right else 0
    style = ParagraphStyle(
        "text",
        fontName=BOLD if bold else REGULAR,
        fontSize=size,
        leading=size * 1.3,
        textColor=color,
        alignment=alignment,
    )
    if heads:
        style.spaceBefore = 14
        style.spaceAfter = 4
    return Paragraph(_markup(str(words)), style)


def figure(words: str, width: float, size: float = 9, *, bold: bool = False, color: Color = INK) -> Paragraph:
    """Set smaller where it would not fit, since a number broken over two lines reads as two numbers."""
    load_fonts()
    needed = pdfmetrics.stringWidth(words, BOLD if bold else REGULAR, size)
    return text(words, size * min(1, (width - 1) / needed), bold=bold, color=color, right=True)
