"""The text stage: take the lettering out of an ink and read it."""

from collections.abc import Sequence
from dataclasses import dataclass

from vectorize.ink.bitmap import Bitmap, Ink
from vectorize.model import Text, TextLine
from vectorize.options import Options
from vectorize.text.candidate import Candidate


@dataclass(frozen=True)
class Lettering:
    lines: tuple[TextLine, ...]
    """Every string, read or not."""
    texts: tuple[Text, ...]
    """The strings that were read."""
    graphics: Bitmap
    """The ink without its lettering. Lines that crossed it are whole."""
    unread: Bitmap | None
    """The lettering that is to be traced."""


def extract_text(ink: Ink, known: Sequence[Candidate], options: Options) -> Lettering:
    """`known` are lines of running text that the page analysis has found already."""
    return Lettering((), (), ink.bitmap, None)
