"""The width of a string in Arial, the font that DXF and SVG name, so that it can be stretched over the original."""

import unicodedata

from vectorize.model import Text

FONT_FAMILY = "Arial, Helvetica, Liberation Sans, sans-serif"
CAP_HEIGHT_EM = 0.716
SIDE_BEARINGS_EM = 0.08  # the paper that the first and last glyphs bring with them
LONE_GLYPH_STRETCH = (0.7, 1.3)  # a plain 1 or I is no wider than its pen, and Arial's must not be squeezed to that
_ADVANCES_EM = {
    **dict.fromkeys("ijl'|", 0.22),
    **dict.fromkeys(" !,./:;I[\\]ft", 0.28),
    **dict.fromkeys('"()*-`r{}°', 0.35),
    **dict.fromkeys("Jcksvxyz", 0.5),
    **dict.fromkeys("FLTZ", 0.6),
    **dict.fromkeys("%@MWmw", 0.86),
}


def stretch(text: Text) -> float:
    """The factor on Arial's width that makes the string as long as the original."""
    natural = (sum(map(_advance, text.text)) - SIDE_BEARINGS_EM) * text.height / CAP_HEIGHT_EM
    if natural <= 0 or text.length <= 0:
        return 1.0
    least, most = (0.05, 20.0) if is_fitted(text) else LONE_GLYPH_STRETCH
    return min(max(text.length / natural, least), most)


def is_fitted(text: Text) -> bool:
    """Whether the reader should stretch the string to its length, in whichever font it has."""
    return len(text.text) > 1 and text.length > 0


def _advance(character: str) -> float:
    if character in _ADVANCES_EM:
        return _ADVANCES_EM[character]
    if unicodedata.combining(character):
        return 0.0
    if unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.72 if character.isupper() else 0.556
