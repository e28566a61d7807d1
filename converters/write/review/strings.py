"""The strings and the faults, as the review page lists them."""

import math
import re
from collections.abc import Sequence
from typing import Any

from converters.write.lettering import CAP_HEIGHT_EM
from converters.write.review.items import short
from converters.write.wording import printable
from vectorize.check.faults import group_doubts
from vectorize.edits.stage import box_round
from vectorize.edits.strings import find_wordings, middle_of
from vectorize.geometry.entities import bounds, polygon
from vectorize.model import Dimension, Drawing, Entity

SURE = 0.9  # a reading of less confidence is offered for checking
_NUMBER = re.compile(r"\D{0,2}\d(?:[\W\d]*[^\W\d])?[\W\d]*")  # with a sign or a fit, but no word


def list_faults(drawing: Drawing) -> list[list[Any]]:
    """Kind, box and message of each."""
    return [
        [group[0].kind, short(box_round(group)), printable(group[0].message) + _more(len(group) - 1)]
        for group in group_doubts(drawing.doubts)
    ]


def _more(count: int) -> str:
    return f", and {count} more here" if count else ""


def list_strings(drawing: Drawing, rows: Sequence[Entity]) -> list[dict[str, Any]]:
    """Dimensions' values first, then other numbers, then words. Entities are given by their places in `rows`."""
    disputes = [doubt for doubt in drawing.doubts if doubt.kind == "dimension"]
    ranked = []
    owners = {line: number for number, block in enumerate(drawing.blocks) for line in block.lines}
    for wording in find_wordings(dict(enumerate(rows)), drawing.blocks):
        line, (x, y) = wording.line, middle_of(wording.line)
        reading = printable(line.text or line.guess)
        doubt = "" if line.confidence >= SURE else f"Read with {line.confidence:.0%} confidence"
        doubt = doubt if line.text else "Not read. This is a guess" if reading else "Not read"
        for dispute in disputes:
            if dispute.box[0] <= x <= dispute.box[2] and dispute.box[1] <= y <= dispute.box[3]:
                doubt = printable(dispute.message[:1].upper() + dispute.message[1:])
        string = {
            "at": short((x, y)),
            "box": short(bounds(polygon(line.polygon))),
            "size": short((math.dist(*line.polygon[:2]), math.dist(*line.polygon[1:3]))),
            "setting": short(
                (*line.baseline[0], min(line.height, wording.tallest) / CAP_HEIGHT_EM, math.dist(*line.baseline))
            ),
            "angle": short(line.angle),
            "vertical": line.vertical,
            "reading": reading,
            "doubt": doubt,
            "rows": [number for number, _ in wording.texts],
            "outline": wording.outline,
            "bare": not line.text and wording.outline is None,
        }
        if line in owners:
            names = line.name, drawing.blocks[owners[line]].name
            string |= {"block": owners[line], "names": [*map(printable, names)]}
        measures = any(isinstance(rows[number], Dimension) for number, _ in wording.texts)
        ranked.append(((not measures, not _NUMBER.fullmatch(reading), not reading), string))
    return [string for _, string in sorted(ranked, key=lambda pair: pair[0])]
