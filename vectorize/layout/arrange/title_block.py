"""The caption and value pairs of a drawing's title block."""

import re
from collections.abc import Sequence

import numpy as np

from vectorize.core.arrays import Ints, Mask
from vectorize.core.groups import connect, members
from vectorize.geometry.boxes import Boxes, grown, heights, meeting, overlap
from vectorize.layout.arrange.line_table import Strings, ring_boxes
from vectorize.model import Table
from vectorize.text.order import row_order

CAPTIONS = (
    r"(drawing |dwg\.? |sheet |project |part )?(title|name|scale|size)"
    r"|(drawing|dwg|drg|part|document|doc|job|project|sheet|order)\.?( ?(no|nr|number|#))?"
    r"|(drawn|designed|checked|approved|created|issued)( by)?|drn|chk'?d|appv?'?d|signature|date( of issue)?"
    r"|format|rev(ision)?|issue|version|material|finish|weight|mass|units?|tolerances?|client|owner|author|designer"
    r"|company|dept|department|description|status|quantity|qty|document (type|status)|page|projection"
    r"|benennung|zeichnungs?-?(nr|nummer)|ma(ß|ss)stab|werkstoff|gewicht|datum|blatt|gez(eichnet)?|gepr(üft)?|bearb"
    r"|titre|[ée]chelle|mati[èe]re|dessin[ée]( par)?|v[ée]rifi[ée]( par)?|feuille|indice"
    r"|t[íi]tulo|escala|fecha|hoja|dibujado|revisado|titolo|scala|foglio|materiale"
    r"|масштаб|масса|листов|лист|лит|разраб|пров|утв|дата|图号|图名|比例|材料|日期|设计|审核|図番|尺度"
)
# Longer captions must win over their first word, so a caption that is the whole text is tried first.
WHOLE = re.compile(rf"((?:{CAPTIONS})\.?)\s*:?()", re.IGNORECASE)
LEADING = re.compile(rf"({CAPTIONS})(?:\.\s*|\s+|(?=\d))(.+)", re.IGNORECASE)
COLON = re.compile(r"([^\W\d][^:\d]{1,24}?)\s*:\s*(.*)")
TITLE = re.compile("tit|benennung|图名", re.IGNORECASE)
SMALL_PRINT_SHARE = 0.8  # of the value's height
MAX_CAPTION_WORDS = 4
VALUE_REACH_HEIGHTS = 12  # from a caption to the value on its right
UNRULED_REACH_HEIGHTS = 6  # up or down, between the lines of one title block
SIDEWAYS_RATIO = 3  # they reach so much further along the writing
CAPTION_SIZE_RATIO = 1.2  # a further caption in a cell is no larger than this, beside the first
IN_LINE_SHARE = 0.25  # of a cell's side: edges this close line up
SAME_ROW_SHARE = 0.8  # of a cell's height
ADJOINING_SHARE = 0.3  # of a cell's height: a narrower gap leaves two cells next to each other
Pair = tuple[str, str]


def title_block(strings: Strings, tables: Sequence[Table]) -> tuple[Pair, ...]:
    """From the grid that bears the most of the usual captions, two or more; failing that, from a group of lines."""
    for found in [_grid_pairs(strings, table) for table in tables if table.cells], _unruled_pairs(strings):
        best = max(found, key=_usual_captions, default=[])
        if _usual_captions(best) > 1:
            return tuple(best)
    return ()


def _usual_captions(pairs: list[Pair]) -> int:
    return len({caption.lower() for caption, _ in pairs if WHOLE.fullmatch(caption)})


def _split(text: str) -> Pair | None:
    match = WHOLE.fullmatch(text) or COLON.fullmatch(text) or LEADING.fullmatch(text)
    return (match[1], match.groups()[-1]) if match else None


def _unruled_pairs(strings: Strings) -> list[list[Pair]]:
    """For each group of lines that bear a caption with a colon, or alone with the value to its right."""
    following = dict(zip(*(side.tolist() for side in strings.beside(VALUE_REACH_HEIGHTS)), strict=True))
    pairs = {}
    for index, line in enumerate(strings.lines):
        if (WHOLE.fullmatch(line.text) or COLON.fullmatch(line.text)) and (pair := _split(line.text)):
            beside = strings.lines[following[index]].text if index in following else ""
            if value := pair[1] or ("" if _split(beside) else beside):
                pairs[index] = pair[0], value
    own = np.array(list(pairs), np.int64)
    own = own[row_order(strings.boxes[own])]
    reach = UNRULED_REACH_HEIGHTS * strings.heights[own]
    groups = connect(len(own), *meeting(grown(strings.boxes[own], SIDEWAYS_RATIO * reach, reach), strings.boxes[own]))
    return [[pairs[index] for index in own[group]] for group in members(groups)]


def _grid_pairs(strings: Strings, table: Table) -> list[Pair]:
    boxes = ring_boxes([cell.polygon for cell in table.cells], strings.frame)
    boxes = boxes[row_order(np.column_stack([boxes[:, :3], boxes[:, 1] + heights(boxes).min()]))]
    insides = [own[[bool(strings.lines[i].text) for i in own]] for own in strings.held_by(boxes)]
    contents = [strings.only(own[row_order(strings.boxes[own])] if len(own) > 1 else own) for own in insides]
    entries = [_entries(content) for content in contents]
    bare = np.array([len(found) == 1 and not found[0][0] for found in entries])
    lone = np.array([len(found) == 1 and not found[0][1] for found in entries])
    empty = np.array([not found for found in entries])
    pairs, headed = [], lone.any()
    for index, found in enumerate(entries):
        pairs += [(caption, value) for caption, value in found if caption and value]
        if headed and bare[index] and (heads := _heads(boxes, index, lone, bare, empty)):
            pairs.append((" ".join(entries[head][0][0] for head in heads), found[0][1]))
            contents[index] = contents[index].only(np.empty(0, np.int64))
    sizes = bare * np.array([content.heights.max(initial=0) for content in contents])
    if sizes.any() and not any(TITLE.search(caption) for caption, _ in pairs):
        usual = np.median(np.concatenate([content.heights for content in contents]))
        if SMALL_PRINT_SHARE * sizes.max() > usual:
            pairs.insert(0, ("Title", entries[sizes.argmax()][0][1]))
    return pairs


def _entries(cell: Strings) -> list[Pair]:
    """A cell's captions with their values. Either may be empty."""
    entries: list[Pair] = []
    corner = int(cell.boxes[:, :2].sum(axis=1).argmin()) if len(cell) else 0
    for index in sorted(range(len(cell)), key=lambda index: index != corner):
        line, pair = cell.lines[index], _split(cell.lines[index].text)
        awaited = bool(entries) and not entries[-1][1] and ":" not in line.text
        small = not entries and line.height < SMALL_PRINT_SHARE * cell.heights.max()
        if small and len(line.text.split()) <= MAX_CAPTION_WORDS and line.text[0].isalpha() and line.text[-1] != ",":
            entries.append(pair if pair and ":" in line.text else (line.text, ""))
        elif pair and not awaited and line.height < CAPTION_SIZE_RATIO * cell.heights[corner]:
            entries.append(pair)
        else:
            caption, value = entries.pop() if entries else ("", "")
            entries.append((caption, f"{value} {line.text}".strip()))
    return entries


def _heads(boxes: Boxes, cell: int, lone: Mask, bare: Mask, empty: Mask) -> list[int]:
    """The lone captions that a value answers: the one next to it, or both its row's and its column's."""
    heads, next_to = [], []
    for axis in 0, 1:
        sides = boxes[:, 1 - axis :: 2]
        slack = IN_LINE_SHARE * float(np.ptp(sides[cell]))
        in_line = (np.abs(sides - sides[cell]).max(axis=1) < slack) & (boxes[:, axis] < boxes[cell, axis] - 1)
        before: Ints = np.flatnonzero(in_line & ~bare & ~empty)
        if len(before) and lone[head := int(before[boxes[before, axis].argmax()])]:
            heads.append(head)
            across = (overlap(boxes, boxes[head], 1) > SAME_ROW_SHARE * heights(boxes)) & (
                np.abs(boxes[:, 0] - boxes[head, 2]) < slack
            )
            awaiting = axis == 1 and (across & empty).any()  # its own value is blank, and another caption follows
            next_to.append(
                not awaiting and overlap(boxes[head], boxes[cell], axis) > -ADJOINING_SHARE * heights(boxes[cell])
            )
    return heads if len(heads) == 2 else [head for head, near in zip(heads, next_to, strict=True) if near]
