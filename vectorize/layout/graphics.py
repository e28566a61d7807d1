"""What the traced geometry of a text page is to a reader: rules, or figures."""

from collections.abc import Sequence

import numpy as np

from vectorize.geometry import bounds, outline_points, segments
from vectorize.layout.boxes import (
    Boxes,
    Frame,
    centres,
    connect,
    corners,
    grown,
    heights,
    holds,
    meeting,
    merged,
    widths,
)
from vectorize.model import Entity, Fill, Line, Picture, Polyline, Text

RULE_HEIGHTS = (5.0, 0.8)  # least length and greatest thickness, in heights of the text
RULE_BREAK_HEIGHTS = 2.5
FIGURE_GAP_HEIGHTS = 0.6
MIN_FIGURE_HEIGHTS = 2.2


def straight_strokes(entities: Sequence[Entity], frame: Frame, height: float) -> Boxes:
    """The boxes of the long lines that run along the frame's axes."""
    parts = (part for one in entities for part in (segments(one) if isinstance(one, Polyline) else (one,)))
    ends = frame.from_image(np.array([(p.start, p.end) for p in parts if isinstance(p, Line)]).reshape(-1, 2, 2))
    boxes = np.hstack([ends.min(axis=1), ends.max(axis=1)])
    return boxes[_is_rule(boxes, height)]


def _is_rule(boxes: Boxes, height: float) -> np.ndarray:
    thickness, length = np.sort([widths(boxes), heights(boxes)], axis=0)
    return (length > RULE_HEIGHTS[0] * height) & (thickness < RULE_HEIGHTS[1] * height + 0.015 * length)


def rules_and_figures(
    entities: Sequence[Entity], frame: Frame, height: float, written: Boxes, prose: Boxes
) -> tuple[Boxes, Boxes]:
    """Geometry within `written` is left out. Geometry round `prose` is a frame, whose sides are rules."""
    drawn = [one for one in entities if not isinstance(one, Text | Picture) and getattr(one, "kind", "") != "tint"]
    points = (
        outline_points(one) if isinstance(one, Line | Polyline | Fill) else corners(np.array(bounds(one)))
        for one in drawn
    )
    boxes = np.array([frame.box(own) for own in points]).reshape(-1, 4)
    part, text = meeting(boxes, written)
    room = grown(written[text], 0.2 * height, 0.2 * height)
    kept = np.delete(np.arange(len(boxes)), part[holds(room, boxes[part, :2]) & holds(room, boxes[part, 2:])])
    boxes = boxes[kept]
    gap = FIGURE_GAP_HEIGHTS * height
    clusters = connect(len(boxes), *meeting(grown(boxes, gap, gap), boxes))
    wholes = merged(boxes, clusters)
    frames = np.isin(np.arange(len(wholes)), meeting(wholes, np.tile(centres(prose), 2))[0])
    sides = straight_strokes([drawn[i] for i in kept[frames[clusters]]], frame, height)
    ruled = _is_rule(wholes, height)
    figures = ~frames & ~ruled & (np.minimum(widths(wholes), heights(wholes)) > MIN_FIGURE_HEIGHTS * height)
    pieces = np.vstack([wholes[~figures & ~frames], sides])
    return np.vstack([_joined(pieces, axis, height) for axis in (0, 1)]), wholes[figures]


def _joined(pieces: Boxes, axis: int, height: float) -> Boxes:
    """The rules along one axis, whole across their breaks."""
    extents = pieces[:, 2:] - pieces[:, :2]
    pieces = pieces[(extents[:, axis] > 5 * extents[:, 1 - axis]) & (extents[:, axis] > height)]
    reach = np.where(np.arange(2) == axis, RULE_BREAK_HEIGHTS, 0.2) * height
    rules = merged(pieces, connect(len(pieces), *meeting(grown(pieces, *reach), pieces)))
    return grown(rules[_is_rule(rules, height)], 1.0, 1.0)
