"""The caption and value pairs of a drawing's title block."""

import re
from collections.abc import Sequence

import numpy as np

from vectorize.layout.boxes import Boxes, centres, grown, holds, overlap
from vectorize.layout.order import row_order
from vectorize.layout.strings import Strings
from vectorize.model import Table

CAPTIONS = (
    r"(drawing |dwg\.? |sheet |project )?(title|name)|(drawing|dwg|drg|part|document|doc|job|project|sheet|order)"
    r"\.?( ?(no|nr|number|#))?|(drawn|designed|checked|approved|created|issued)( by)?|date( of issue)?"
    r"|scale|size|format|rev(ision)?|issue|material|finish|weight|mass|units?|tolerances?|client|owner|author|designer"
    r"|company|dept|department|description|status|quantity|qty|document (type|status)|page|projection|drn|chkd|appv?d"
    r"|benennung|zeichnungs?-?(nr|nummer)|ma(ß|ss)stab|werkstoff|gewicht|datum|blatt|gez(eichnet)?|gepr(üft)?|bearb"
    r"|titre|[ée]chelle|mati[èe]re|dessin[ée]( par)?|v[ée]rifi[ée]( par)?|feuille|indice"
    r"|t[íi]tulo|escala|fecha|hoja|dibujado|revisado|titolo|scala|foglio|materiale"
    r"|масштаб|масса|листов|лист|лит|разраб|пров|утв|дата|图号|图名|比例|材料|日期|设计|审核|図番|尺度"
)
CAPTION = re.compile(rf"({CAPTIONS})\.?(?:\s*:\s*|\s+|$|(?=\d))(.*)", re.IGNORECASE)
COLON = re.compile(r"([^\W\d][^:\d]{1,24}?)\s*:\s*(.*)")
SMALL_PRINT = 0.8  # of the value's height
TITLE = "Title"


def title_block(strings: Strings, tables: Sequence[Table]) -> tuple[tuple[str, str], ...]:
    """From the grid whose cells bear the most of the usual captions, if it has two or more."""
    best: list[tuple[str, str]] = []
    most = 1
    for table in tables:
        boxes = np.array([strings.frame.box(cell.polygon) for cell in table.cells]).reshape(-1, 4)
        order = row_order(np.column_stack([boxes[:, :3], boxes[:, 1] + np.median(strings.heights)]))
        pairs = _pairs(strings, boxes[order])
        known = len({caption.lower() for caption, _ in pairs if CAPTION.match(caption)})
        if known > most:
            best, most = pairs, known
    return tuple(best)


def _pairs(strings: Strings, boxes: Boxes) -> list[tuple[str, str]]:
    contents = []
    for box in boxes:
        own = np.flatnonzero(holds(box, centres(strings.boxes)))
        contents.append(
            strings.only(np.array([i for i in own[row_order(strings.boxes[own])] if strings.lines[i].text], int))
        )
    entries = [_entries(content) for content in contents]
    bare = np.array([len(found) == 1 and not found[0][0] for found in entries], np.bool_)
    empty = np.array([not found for found in entries], np.bool_)
    pairs = []
    for index, found in enumerate(entries):
        for caption, value in found:
            if caption and not value and (other := _value_cell(boxes, index, bare, empty)) is not None:
                value, bare[other] = entries[other][0][1], False
            if caption and value:
                pairs.append((caption, value))
    if bare.any() and not any(re.search("tit|benennung|图名", caption, re.IGNORECASE) for caption, _ in pairs):
        largest = max(np.flatnonzero(bare), key=lambda cell: contents[cell].heights.max())
        usual = np.median(np.concatenate([content.heights for content in contents]))
        if SMALL_PRINT * contents[largest].heights.max() > usual:
            pairs.insert(0, (TITLE, entries[largest][0][1]))
    return pairs


def _entries(cell: Strings) -> list[tuple[str, str]]:
    """A cell's captions with their values. Either may be empty."""
    entries: list[tuple[str, str]] = []
    for index, line in enumerate(cell.lines):
        awaited = bool(entries) and not entries[-1][1]
        match = COLON.fullmatch(line.text) or (None if awaited else CAPTION.fullmatch(line.text))
        if index == 0 and len(cell) > 1 and line.height < SMALL_PRINT * cell.heights[1:].max():
            entries.append((line.text.rstrip(": "), ""))
        elif match and (index == 0 or line.height < 1.2 * cell.heights[0]):
            entries.append((match[1], match.groups()[-1]))
        else:
            caption, value = entries.pop() if entries else ("", "")
            entries.append((caption, f"{value} {line.text}".strip()))
    return entries


def _value_cell(boxes: Boxes, caption: int, bare: np.ndarray, empty: np.ndarray) -> int | None:
    """The cell to the right of a lone caption, or else the one under it, if it holds only a value."""
    box = boxes[caption]
    slack = 0.2 * (box[2:] - box[:2]).min()
    for axis in 0, 1:
        next_to = np.abs(boxes[:, axis] - box[axis + 2]) < slack
        next_to &= overlap(boxes, grown(box, -slack, -slack), 1 - axis) > 0
        if (next_to & bare).any():
            return int(np.argmax(next_to & bare))
        if (next_to & empty).any():
            break
    return None
