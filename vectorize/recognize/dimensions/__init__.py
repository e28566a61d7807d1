"""Dimensions and leaders.

Terminators are paired into figures, each figure is matched with a label, and each match claims its own strokes.
A figure is a span or a pointer. Tolerances are in heights, which are those of the sheet's lettering.
"""

from collections.abc import Sequence
from statistics import median

from vectorize.model import Dimension, Entity, TextLine
from vectorize.raster.bitmap import Bitmap
from vectorize.recognize.dimensions.assemble import assemble
from vectorize.recognize.dimensions.callouts import find_callouts, take_callouts
from vectorize.recognize.dimensions.claims import Claims
from vectorize.recognize.dimensions.drafting import Drafting
from vectorize.recognize.dimensions.labels import find_labels
from vectorize.recognize.dimensions.matching import match_labels
from vectorize.recognize.dimensions.ordinates import take_ordinates
from vectorize.recognize.dimensions.terminators import find_terminators


def find_dimensions(
    entities: list[Entity], pen: float, lines: Sequence[TextLine] = (), ink: Bitmap | None = None
) -> list[Entity]:
    """The entities, with those that form a dimension, a leader or a callout replaced by it.

    Args:
        entities: The traced sheet with its texts.
        pen: The commonest stroke width, in pixels.
        lines: The sheet's strings. Those that were not read may still be a dimension's.
        ink: What the entities were traced from. It shows the terminators that tracing lost.
    """
    labels = find_labels(entities, lines)
    if not (worded := [label for label in labels if label.wording]):
        return entities
    sheet = Drafting(entities, pen, median(each.height for each in [e for e in worded if e.value] or worded), ink)
    ends = find_terminators(sheet, labels)
    callouts = find_callouts(sheet, labels)
    held = {label for own in callouts.values() for label in own}
    matches, scale = match_labels(sheet, ends, labels, held)
    claims = Claims(sheet)
    made = assemble(sheet, claims, matches)
    placed, used = (
        held | {match.label for match in matches},
        {end for match in matches for end in match.figure.terminators},
    )
    labels, heads = [each for each in worded if each not in placed], [e for e in ends if e.is_arrow and e not in used]
    made += take_ordinates(sheet, claims, labels, heads, scale and scale.size)
    dimensioned = any(isinstance(each, Dimension) for each in made) or any(each.symbol_cell for each in callouts)
    made += take_callouts(sheet, claims, callouts, [end for end in ends if end not in used], dimensioned)
    return claims.remainder() + made
