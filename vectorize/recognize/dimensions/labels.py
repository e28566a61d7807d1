"""Labels: a text with the tolerances or limits that are stacked on it, and how well it sits on a line."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vectorize.geometry.boxes import box_of
from vectorize.geometry.carriers import Carrier
from vectorize.geometry.entities import Box, as_tuples, bounds, outline_points
from vectorize.geometry.index import BoxIndex
from vectorize.geometry.plane import cross
from vectorize.model import Entity, Point, Text, TextLine
from vectorize.recognize.values import RAISED_FIGURES, Value, is_deviation, parse_value, without_strays

STACK_GAP_HEIGHTS = 0.7  # between the rows of a stack
WORD_GAP_HEIGHTS = 1.3  # between a value and its tolerance
LIMITS_SHARE = 0.1  # by which the two limits of a size differ, at most
CLEARANCE_HEIGHTS = 1.8  # between a label and its line, at most
PARALLEL_SINE = 0.3
LONGEST_HEIGHTS = 8.0  # of a value that was not read
RAISED_SHARE, RAISED_HEIGHTS = 0.9, (0.7, 1.5)  # a raised figure's height, and its middle from the value's last corner
STACK_DEGREES = 10.0  # between a value and its tolerance
CLEAR_HEIGHTS = (-0.2, 0.5)  # between a label and its line: less is in line with it, and more begins to cost
IN_LINE_COST, HANGING_COST, UPRIGHT_COST = 0.2, 0.7, 0.7
COSTS_PER_HEIGHT = {"in line": 0.4, "above": 0.6, "beyond": 0.8}
_SIZE = re.compile(r"[ØR]? ?[^\W\d_]\d?|.{0,3}\d.{0,12}")
_REMARK = re.compile(r"\b(?:REF|TYP|THRU|MAX|MIN|DIA|RAD|DEEP|HOLES|CLR|NTS)\b\.?", re.IGNORECASE)
_NOTE = re.compile(r"[^\W\d_](?:\.?[^\W\d_]){2}|'\d*\"? ?[x×X] ?\d")
_WORD = re.compile(r"[^\W\d_]{5}")
_PLAN_SIZE = re.compile(r"\d\d?(?:[.,]\d\d)?")
_FRACTION = re.compile(r"[.,]\d")


@dataclass(frozen=True, eq=False)
class Label:
    numbers: tuple[int, ...]
    """Of the texts among the entities, the main one first. Lettering that was not read has none."""
    texts: tuple[Text, ...]
    value: Value | None
    """For lettering that was not read, that of its likeliest reading."""
    guess: str = ""

    @property
    def is_read(self) -> bool:
        return bool(self.numbers)

    @property
    def wording(self) -> str:
        return self.texts[0].text or self.guess

    @property
    def height(self) -> float:
        return self.texts[0].height

    @property
    def may_be_size(self) -> bool:
        """Whether it is a value, a misread one, or a name from a table of sizes."""
        if not self.is_read:
            return self.texts[0].length < LONGEST_HEIGHTS * self.height and not _WORD.search(self.guess)
        return bool(self.value or _SIZE.fullmatch(self.wording))

    @cached_property
    def is_note(self) -> bool:
        """Whether it says more than a size: 2 CAR GARAGE, or a room's 4'4 x 6'8."""
        return bool(_NOTE.search(_REMARK.sub("", self.wording)))

    @cached_property
    def baseline(self) -> Carrier:
        return _baseline(self.texts[0])

    @cached_property
    def corners(self) -> list[Point]:
        return [corner for text in self.texts for corner in as_tuples(outline_points(text))]

    @cached_property
    def box(self) -> Box:
        return box_of(self.corners)

    @property
    def middle(self) -> Point:
        return (self.box[0] + self.box[2]) / 2, (self.box[1] + self.box[3]) / 2

    def stations(self, carrier: Carrier, near: float = 0.0) -> tuple[float, float]:
        """From where to where it lies along a carrier."""
        near = carrier.station(*self.middle, near)
        stations = [carrier.station(*corner, near) for corner in self.corners]
        return min(stations), max(stations)

    def clearance(self, carrier: Carrier) -> float:
        """In heights. It is below 0 where the carrier runs through the label."""
        offsets = [carrier.offset(*corner) for corner in self.corners]
        return max(min(offsets), -max(offsets)) / self.height

    def is_in_line(self, carrier: Carrier) -> bool:
        return self.clearance(carrier) < CLEAR_HEIGHTS[0]

    def misfit(self, carrier: Carrier, low: float, high: float) -> float:
        """0 for a label just above a stretch of a carrier or in line with it; about 1 for a doubtful place."""
        clearance = self.clearance(carrier)
        if clearance > CLEARANCE_HEIGHTS:
            return math.inf
        first, last = self.stations(carrier, (low + high) / 2 if carrier.k else 0.0)
        middle = (first + last) / 2
        parallel = abs(cross(carrier.tangent(middle), self.baseline[2:4])) < PARALLEL_SINE * (2 if carrier.k else 1)
        if not parallel and abs(self.baseline.ty) > PARALLEL_SINE:  # lettering follows the line or the sheet
            return math.inf
        if clearance < CLEAR_HEIGHTS[0]:
            apart = max(low - last, first - high, 0) / self.height
            return IN_LINE_COST + COSTS_PER_HEIGHT["in line"] * apart if apart < CLEARANCE_HEIGHTS else math.inf
        apart = max(low - middle, middle - high, 0) / self.height
        hangs = parallel and self.baseline.offset(*carrier.at(middle)) < 0
        away = COSTS_PER_HEIGHT["above"] * max(clearance - CLEAR_HEIGHTS[1], 0) + COSTS_PER_HEIGHT["beyond"] * apart
        return away + HANGING_COST * hangs + UPRIGHT_COST * (not parallel)


def find_labels(entities: list[Entity], lines: Sequence[TextLine]) -> list[Label]:
    """Of the texts among the entities, and of the `lines` that were not read."""
    texts = [(number, e) for number, e in enumerate(entities) if isinstance(e, Text) and e.text and e.height > 0]
    values = [parse_value(text.text) for _, text in texts]
    boxes = [bounds(text) for _, text in texts]
    sized = [i for i, value in enumerate(values) if value]
    asked, found = BoxIndex(boxes).pairs(
        [boxes[i] for i in sized], WORD_GAP_HEIGHTS * np.array([texts[i][1].height for i in sized])
    )
    groups = {i: [i] for i in range(len(texts))}
    raised: dict[int, Text] = {}
    for query, other in zip(asked.tolist(), found.tolist(), strict=True):
        main = sized[query]
        apart = main != other and main in groups and len(groups.get(other, ())) == 1
        if apart and len(groups[main]) == 1 and (joined := _with_raised(texts[main][1], texts[other][1])):
            groups[main] += groups.pop(other)
            raised[main], values[main] = joined, parse_value(joined.text)
        elif apart and main not in raised and _belongs(texts[main][1], texts[other][1], values[main], values[other]):
            groups[main] += groups.pop(other)
    labels = [
        Label(
            tuple(texts[i][0] for i in group),
            (raised[main],) if main in raised else tuple(texts[i][1] for i in group),
            values[main] or parse_value(without_strays(texts[main][1].text)),
        )
        for main, group in groups.items()
    ]
    return labels + [_unread(line) for line in lines if not line.text and line.height > 0]


def _unread(line: TextLine) -> Label:
    text = Text("", line.baseline[0], line.height, math.dist(*line.baseline), line.angle)
    return Label((), (text,), parse_value(without_strays(line.guess)), line.guess)


def _with_raised(main: Text, other: Text) -> Text | None:
    """The two as one string, if `other` is the small raised figure that building plans give for millimetres."""
    if not (_PLAN_SIZE.fullmatch(main.text) and re.fullmatch("[27]?5", other.text)):
        return None
    line = _baseline(main)
    x, y = outline_points(other).mean(axis=0).tolist()
    after, up = (line.station(x, y) - main.length) / main.height, -line.offset(x, y) / main.height
    if other.height > RAISED_SHARE * main.height or not (
        0 < after < RAISED_HEIGHTS[1] and RAISED_HEIGHTS[0] < up < RAISED_HEIGHTS[1]
    ):
        return None
    end = max(line.station(*corner) for corner in as_tuples(outline_points(other)))
    return replace(main, text=main.text + "".join(RAISED_FIGURES[int(c)] for c in other.text), length=end)


def _belongs(main: Text, other: Text, value: Value | None, other_value: Value | None) -> bool:
    """Whether `other` is a tolerance after or over `main`, or the other of two limits."""
    if abs((main.angle - other.angle + 180) % 360 - 180) > STACK_DEGREES or other.height > 1.5 * main.height:
        return False
    along, drop = _baseline(main).station(*other.origin), _baseline(main).offset(*other.origin)
    if is_deviation(other.text):
        return along > 0.3 * main.length and -1.7 * main.height < drop < main.height + 0.3 * other.height
    if not (value and other_value):
        return False
    if other.height < 0.8 * main.height and along > 0.9 * main.length:  # a tolerance whose sign was lost
        return other_value.number < LIMITS_SHARE * value.number and abs(drop + main.height / 2) < 1.2 * main.height
    if not _FRACTION.search(main.text) or (drop < 0 and _FRACTION.search(other.text)):
        return False  # the upper limit leads, unless its decimal point was lost
    figures = [float("0." + "".join(filter(str.isdecimal, text.text))) for text in (main, other)]
    alike = any(abs(a - b) < LIMITS_SHARE * a for a, b in (figures, (value.number, other_value.number)))
    flush, height = abs(along + other.length - main.length) < 0.6 * main.height, max(main.height, other.height)
    return alike and flush and 0.5 * height < abs(drop) < (1 + STACK_GAP_HEIGHTS) * height


def _baseline(text: Text) -> Carrier:
    turn = math.radians(text.angle)
    return Carrier(*text.origin, math.cos(turn), -math.sin(turn), 0.0)
