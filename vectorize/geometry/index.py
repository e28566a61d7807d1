"""The R-trees through which spatial queries go: rtree's for one box at a time, and a packed one for batches."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from vectorize.core.arrays import Floats, Ints, offsets
from vectorize.core.compiled import kernel
from vectorize.geometry.entities import Box
from vectorize.geometry.plane import Spots, pairs_of

Queries = Floats | Ints | Sequence[Box]
FAN = 8  # children of a node of the packed tree
FIRST_ROOM = 8  # results for each query, before more room is made
_OUTWARD = np.array([-1.0, -1.0, 1.0, 1.0])


class BoxIndex:
    """Boxes (left, top, right, bottom), found again by their position in the list."""

    def __init__(self, boxes: Queries) -> None:
        self.boxes = np.asarray(boxes, dtype=np.float64).reshape(-1, 4)

    def near(self, box: Box, margin: float = 0.0) -> list[int]:
        """The boxes within `margin` of one box, in ascending order."""
        if not len(self.boxes):
            return []
        return sorted(self._tree.intersection((box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin)))

    def pairs(self, boxes: Queries, margin: float | Floats = 0.0) -> tuple[Ints, Ints]:
        """For many boxes at once: (query, found) index pairs, sorted. Far quicker than `near` in a loop."""
        queries = np.asarray(boxes, dtype=np.float64).reshape(-1, 4)
        if not (len(self.boxes) and len(queries)):
            return np.empty(0, np.int64), np.empty(0, np.int64)
        queries = np.ascontiguousarray(queries + np.reshape(margin, (-1, 1)) * _OUTWARD)
        counts, found = np.empty(len(queries), np.int64), np.empty(0, np.int64)
        done = total = 0
        while done < len(queries):
            found = np.concatenate([found, np.empty(max(3 * total, FIRST_ROOM * len(queries), len(self.boxes)), int)])
            done, total = _search(*self._packed, queries, done, total, counts, found)
        asked = np.repeat(np.arange(len(queries)), counts)
        base = asked * len(self.boxes)
        return asked, np.sort(base + found[:total]) - base

    @cached_property
    def _tree(self) -> Any:
        from rtree import index

        ids = np.arange(len(self.boxes), dtype=np.int64)
        arrays = ids, np.ascontiguousarray(self.boxes[:, :2]), np.ascontiguousarray(self.boxes[:, 2:])
        return index.Index(
            arrays, properties=index.Property(leaf_capacity=32, index_capacity=32, near_minimum_overlap_factor=16)
        )

    @cached_property
    def _packed(self) -> tuple[Floats, Ints, Ints]:
        """The nodes' boxes, leaves first; where each level starts; and the number of each leaf's box."""
        order = _packing_order(self.boxes)
        levels = [self.boxes[order]]
        while len(levels[-1]) > FAN:
            below, firsts = levels[-1], np.arange(0, len(levels[-1]), FAN)
            levels.append(np.hstack([np.fmin.reduceat(below[:, :2], firsts), np.fmax.reduceat(below[:, 2:], firsts)]))
        return np.concatenate(levels), offsets(np.array([*map(len, levels)])), order


def close_pairs(queries: Spots, points: Spots, reach: float | Floats) -> tuple[Ints, Ints]:
    """Sorted (query, point) index pairs that are within `reach` of each other along both axes."""
    return BoxIndex(np.tile(pairs_of(points), 2)).pairs(np.tile(pairs_of(queries), 2), reach)


def _packing_order(boxes: Floats) -> Ints:
    """Along a Z curve through all four sides, so that long boxes keep together and leave the small ones tight nodes."""
    keys = np.empty(len(boxes), np.int64)
    _z_keys(np.require(boxes, requirements=["C", "W"]), keys)
    return np.argsort(keys)


@kernel
def _z_keys(boxes: Floats, keys: Ints) -> None:
    low, high = math.inf, -math.inf
    for i in range(len(boxes)):
        if abs(boxes[i, 0] + boxes[i, 1] + boxes[i, 2] + boxes[i, 3]) < math.inf:
            low, high = min(low, boxes[i, 0], boxes[i, 1]), max(high, boxes[i, 2], boxes[i, 3])
    for i in range(len(boxes)):
        keys[i] = 0
        for side in range(4):
            share = (boxes[i, side] - low) / (high - low)
            bits = int(min(share, 1.0) * 0x7FFF) if share > 0 else 0
            bits = (bits | bits << 24) & 0x000000FF000000FF  # three zeros are put before each bit
            bits = (bits | bits << 12) & 0x000F000F000F000F
            bits = (bits | bits << 6) & 0x0303030303030303
            keys[i] |= ((bits | bits << 3) & 0x1111111111111111) << side


@kernel
def _search(
    nodes: Floats, starts: Ints, order: Ints, queries: Floats, done: int, total: int, counts: Ints, found: Ints
) -> tuple[int, int]:
    """Go on from the queries that are `done` until `found` is full. Gives how many are done, and their results."""
    highest = len(starts) - 2
    for query in range(done, len(queries)):
        left, top, right, bottom = queries[query, 0], queries[query, 1], queries[query, 2], queries[query, 3]
        before, level, place = total, highest, 0
        while level <= highest:
            node = starts[level] + place
            if (
                nodes[node, 0] <= right
                and nodes[node, 1] <= bottom
                and nodes[node, 2] >= left
                and nodes[node, 3] >= top
            ):
                if level:
                    level, place = level - 1, place * FAN
                    continue
                if total == len(found):
                    return query, before
                found[total] = order[place]
                total += 1
            while level <= highest and (place % FAN == FAN - 1 or starts[level] + place + 1 == starts[level + 1]):
                level, place = level + 1, place // FAN
            place += 1
        counts[query] = total - before
    return len(queries), total
