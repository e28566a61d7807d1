"""What the traced geometry of a text page is to a reader: rules, or figures."""

from collections.abc import Sequence

import cv2
import numpy as np

from vectorize.core.arrays import Mask, Points, offsets
from vectorize.core.groups import connect, members
from vectorize.geometry.boxes import (
    Boxes,
    Frame,
    around,
    centres,
    corners,
    grown,
    heights,
    holds,
    meeting,
    merged,
    widths,
)
from vectorize.geometry.entities import as_tuples, outline_points, polygon, segments
from vectorize.geometry.flat_paths import flatten_all
from vectorize.model import Entity, Fill, Hatch, Line, Picture, Polyline, Ring, Stroke, Text

TEXT_MARGIN_HEIGHTS = 0.2  # geometry this close round a line of text is part of it
MIN_RULE_HEIGHTS, THICKEST_RULE_HEIGHTS = 5.0, 0.8
RULE_BREAK_HEIGHTS = 2.5
FIGURE_GAP_HEIGHTS = 0.6
MIN_FIGURE_HEIGHTS = 2.2
MAX_FIGURE_ASPECT = 12
STAIN_HEIGHTS = 5  # anything smaller in the margin is no figure
RULE_SLOPE = 0.02  # a rule that leans so much against the frame still runs along it
RULE_PIECE_ASPECT = 5
RULE_OFFSET_HEIGHTS = 0.2  # sideways, between two pieces of one rule
RULE_PEN_PX = 2  # added to the outline of a rule's centre line


def straight_strokes(entities: Sequence[Entity], frame: Frame, height: float) -> Boxes:
    """The boxes of the long lines that run along the frame's axes."""
    parts = (part for one in entities for part in (segments(one) if isinstance(one, Polyline) else (one,)))
    boxes = frame.boxes(np.array([(p.start, p.end) for p in parts if isinstance(p, Line)]).reshape(-1, 2, 2))
    return boxes[_is_rule(boxes, height)]


def drawn_boxes(entities: Sequence[Entity], frame: Frame) -> Boxes:
    """The boxes of all but the text, a little large where the frame is turned."""
    drawn = [_outlines(one) for one in entities if not isinstance(one, Text)]
    points, starts = flatten_all([stroke for own in drawn for stroke in own])
    firsts = starts[offsets(np.array([*map(len, drawn)], np.int64))[:-1]]
    return frame.boxes(corners(np.hstack([pick.reduceat(points, firsts) for pick in (np.minimum, np.maximum)])))


def _outlines(entity: Entity) -> Sequence[Stroke]:
    """Strokes whose box is the entity's."""
    if isinstance(entity, Fill | Hatch):
        return entity.rings
    return [entity if isinstance(entity, Stroke) else polygon(as_tuples(outline_points(entity)))]


def _is_rule(boxes: Boxes, height: float) -> Mask:
    thickness, length = np.sort([widths(boxes), heights(boxes)], axis=0)
    return (length > MIN_RULE_HEIGHTS * height) & (thickness < THICKEST_RULE_HEIGHTS * height + RULE_SLOPE * length)


def rules_and_figures(
    entities: Sequence[Entity], frame: Frame, height: float, written: Boxes, prose: Boxes, scraps: Boxes
) -> tuple[list[Ring], Boxes]:
    """Geometry within `written` is left out. Geometry round `prose` is a frame, whose sides are rules.

    `scraps` of illegible lettering count as drawn, unless one stands alone.
    """
    drawn = [one for one in entities if not isinstance(one, Text | Picture) and getattr(one, "kind", "") != "tint"]
    clouds = [outline_points(one) for one in drawn]
    boxes = np.array([frame.box(cloud) for cloud in clouds]).reshape(-1, 4)
    part, text = meeting(boxes, written)
    room = grown(written[text], TEXT_MARGIN_HEIGHTS * height, TEXT_MARGIN_HEIGHTS * height)
    kept = np.delete(np.arange(len(boxes)), part[holds(room, boxes[part, :2]) & holds(room, boxes[part, 2:])])
    figures, in_figure = _figures(boxes[kept], scraps, height, written, prose)
    pieces = []
    for index in kept[~in_figure].tolist():
        one = drawn[index]
        pieces += [outline_points(side) for side in segments(one)] if isinstance(one, Polyline) else [clouds[index]]
    return _joined(pieces, frame, 0, height) + _joined(pieces, frame, 1, height), figures


def _figures(drawn: Boxes, scraps: Boxes, height: float, written: Boxes, prose: Boxes) -> tuple[Boxes, Mask]:
    """The clusters that are figures, and which of `drawn` belong to one."""
    gap = FIGURE_GAP_HEIGHTS * height
    boxes = np.vstack([drawn, scraps])
    clusters = connect(len(boxes), *meeting(grown(boxes, gap, gap), boxes))
    wholes = merged(boxes, clusters)
    lone = np.isin(np.arange(len(wholes)), clusters[len(drawn) :]) & (np.bincount(clusters) == 1)
    thickness, length = np.sort([widths(wholes), heights(wholes)], axis=0)
    frames = np.isin(np.arange(len(wholes)), meeting(wholes, np.tile(centres(prose), 2))[0])
    figures = ~frames & (thickness > MIN_FIGURE_HEIGHTS * height) & (length < MAX_FIGURE_ASPECT * thickness)
    figures &= ~lone & ((length > STAIN_HEIGHTS * height) | holds(around(written), centres(wholes)))
    return wholes[figures], figures[clusters[: len(drawn)]]


def _joined(pieces: list[Points], frame: Frame, axis: int, height: float) -> list[Ring]:
    """The rules along one axis, whole across their breaks."""
    boxes = np.array([frame.box(piece) for piece in pieces]).reshape(-1, 4)
    length, thickness = (heights(boxes), widths(boxes)) if axis else (widths(boxes), heights(boxes))
    along = np.flatnonzero((length > RULE_PIECE_ASPECT * thickness) & (length > height))
    reach = np.where(np.arange(2) == axis, RULE_BREAK_HEIGHTS, RULE_OFFSET_HEIGHTS) * height
    rules = []
    for own in members(connect(len(along), *meeting(grown(boxes[along], *reach), boxes[along]))):
        middle, sides, angle = cv2.minAreaRect(np.vstack([pieces[i] for i in along[own]]).astype(np.float32))
        if _is_rule(np.array([0, 0, *sides]), height):
            inked = sides[0] + RULE_PEN_PX, sides[1] + RULE_PEN_PX
            rules.append(as_tuples(cv2.boxPoints((middle, inked, angle)).astype(np.float64)))
    return rules
