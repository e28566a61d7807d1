"""The tree of regions: sections and columns, down to text, pictures, tables and rules (after Chung)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vectorize.core.arrays import Ints
from vectorize.core.groups import members
from vectorize.geometry.boxes import Boxes, Frame, around, bands, grown, heights, holds, widths
from vectorize.layout.arrange.line_table import ring_boxes
from vectorize.model import Region
from vectorize.text.order import widened

MAX_DEPTH = 6
SLACK_SHARE = 0.05  # of a region's shorter side: regions that overlap by less are still apart


def region_tree(leaves: Sequence[Region], frame: Frame, headings: Sequence[int]) -> tuple[Region, ...]:
    """Text within a picture becomes its child. All else is grouped by the white channels that part it.

    `headings` are indices of leaves that belong over the whole of the next.
    """
    boxes = ring_boxes([leaf.polygon for leaf in leaves], frame)
    nodes, free = list(leaves), np.ones(len(leaves), np.bool_)
    text = np.array([leaf.kind == "text" for leaf in leaves], np.bool_)
    for index, leaf in enumerate(leaves):
        if leaf.kind == "picture":
            inside = free & text & holds(boxes[index], boxes[:, :2]) & holds(boxes[index], boxes[:, 2:])
            nodes[index] = replace(leaf, children=tuple(leaves[i] for i in np.flatnonzero(inside).tolist()))
            free &= ~inside
    slack = SLACK_SHARE * np.minimum(widths(boxes), heights(boxes))
    cores = grown(widened(boxes, np.isin(np.arange(len(boxes)), headings)), -slack, -slack)

    def split(own: Ints, depth: int) -> tuple[Region, ...]:
        parts = members(_channels(cores[own])) if depth < MAX_DEPTH else []
        if len(parts) < 2:
            return tuple(nodes[i] for i in own)
        return tuple(
            nodes[own[part[0]]]
            if len(part) == 1
            else Region("group", frame.ring(around(boxes[own[part]])), split(own[part], depth + 1))
            for part in parts
        )

    return split(np.flatnonzero(free), 0) if free.any() else ()


def _channels(boxes: Boxes) -> Ints:
    """Labels of the columns, or else of the sections. Rows that share a gutter merge into one section."""
    columns = bands(boxes, 0)
    if columns.any():
        return columns
    rows = bands(boxes, 1)
    sections = np.zeros(len(boxes), np.int64)
    held, section = list[list[float]](), 0  # the section's columns
    for label, row in enumerate(members(rows)):
        spans = boxes[row, ::2].tolist()
        if len(held) > 1 and len(joined := _columns(held + spans)) > 1:
            held = joined
        else:
            held, section = _columns(spans), label
        sections[row] = section
    return sections


def _columns(spans: list[list[float]]) -> list[list[float]]:
    """The left and right of each group of spans that overlap."""
    columns: list[list[float]] = []
    for left, right in sorted(spans):
        if columns and left <= columns[-1][1]:
            columns[-1][1] = max(columns[-1][1], right)
        else:
            columns.append([left, right])
    return columns
