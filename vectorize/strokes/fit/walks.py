"""Walk along linked primitives."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Points
from vectorize.strokes.fit.primitive import End, Link, Primitive


class Path(NamedTuple):
    """Primitives in order, each with the end by which the path enters it."""

    steps: list[End]
    closed: bool

    @property
    def members(self) -> list[Primitive]:
        return [primitive for primitive, _ in self.steps]

    @property
    def ends(self) -> tuple[End, End]:
        return self.steps[0], (self.steps[-1][0], 1 - self.steps[-1][1])

    @property
    def width(self) -> float:
        ink = length = 0.0
        for primitive, _ in self.steps:
            own = primitive.length + 1
            ink, length = ink + primitive.width * own, length + own
        return ink / length

    def points(self) -> Points:
        return np.concatenate([p.points[::-1] if entry else p.points for p, entry in self.steps])


def paths(primitives: list[Primitive], follows: Callable[[Primitive, Link], bool]) -> Iterator[Path]:
    """Every primitive once, in the longest paths along the links that `follows` accepts from both sides."""
    seen: set[Primitive] = set()

    def onward(primitive: Primitive, end: int) -> list[End]:
        steps = []
        while (link := primitive.links[end]) and link.other not in seen and follows(primitive, link):
            primitive, end = link.other, 1 - link.end
            seen.add(primitive)
            steps.append((primitive, link.end))
        return steps

    for start in primitives:
        if start in seen:
            continue
        seen.add(start)
        steps = [(start, 0)]
        if start.links[1]:
            steps += onward(start, 1)
        if start.links[0]:
            steps[:0] = [(p, 1 - entry) for p, entry in reversed(onward(start, 0))]
        last = steps[-1][0].links[1 - steps[-1][1]]
        yield Path(steps, last is not None and (last.other, last.end) == steps[0] and follows(steps[-1][0], last))
