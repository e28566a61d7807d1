"""Signs that are stamped all over an area, as trees are. They leave the ink before they can be taken for letters."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import cheapest
from vectorize.geometry.entities import moved
from vectorize.geometry.index import BoxIndex, close_pairs
from vectorize.geometry.plane import point
from vectorize.model import Fill, Symbol, SymbolDefinition
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.components import Components, find_components
from vectorize.recognize.maps.closing import LEAST_PEN_PX
from vectorize.strokes.fit.polylines import outline_closely

SIZE_PENS = 3.0, 16.0  # of a sign's narrower and wider side
SQUAT_RATIO = 1.6  # between them; dashes are longer
SOLID_SHARE = 0.7  # of its box; a fuller mark is a dot
APART_SIZES = 0.3  # from any other mark as large. Letters stand closer
FEWEST_STAMPS = 10
SIDE = 10  # cells along the side of a sign's picture
ALIKE_COSINE, SIZE_RATIO = 0.85, 1.2
NEIGHBOUR_SIZES, TOGETHER_SHARE = 6.0, 0.7  # the nearest lone mark of so many is another of them, unlike a digit's
MOST_KINDS = 40  # that are tried


def lift_stamps(inks: Sequence[Ink]) -> tuple[list[Ink], list[Symbol]]:
    """The `inks` without their stamped signs, and a symbol for each."""
    rest, symbols, kinds = [], list[Symbol](), 0
    for ink in inks:
        parts, bitmap = find_components(ink.bitmap), ink.bitmap
        middles = (parts.boxes[:, :2] + parts.boxes[:, 2:]) @ np.array([0.5, 0.5j])
        for copies in _stamps(parts, max(ink.pen, LEAST_PEN_PX)):
            kinds += 1
            definition = SymbolDefinition(f"stamp_{kinds}", _outline(parts, int(copies[0])))
            for middle in middles[copies].tolist():
                placed = point(middle), 1.0, 0.0, False, ink.pen, f"stamp-{len(symbols) + 1}"
                symbols.append(Symbol(definition, *placed, layer="SYMBOLS", colour=ink.colour))
            bitmap = bitmap.with_runs(parts.runs_of(copies), ink=False)
        rest.append(replace(ink, bitmap=bitmap))
    return rest, symbols


def _outline(parts: Components, number: int) -> tuple[Fill, ...]:
    alone = Bitmap.from_mask(parts.patch([number], margin=2).mask)
    origin = -alone.width / 2, -alone.height / 2
    return tuple(moved(Fill(rings), origin=origin) for rings in outline_closely(alone, find_components(alone)))


def _stamps(parts: Components, pen: float) -> Iterator[Ints]:
    """Groups of copies, each led by the most typical."""
    lone = np.flatnonzero(_are_lone(parts, pen))
    lone = lone[np.array([_is_squat(parts, number) for number in lone.tolist()], np.bool_)]
    if len(lone) < FEWEST_STAMPS:
        return
    boxes = parts.boxes[lone]
    sizes, middles = (boxes[:, 2:] - boxes[:, :2]).max(axis=1), (boxes[:, :2] + boxes[:, 2:]) @ np.array([0.5, 0.5j])
    a, b = close_pairs(middles, middles, NEIGHBOUR_SIZES * sizes)
    a, b = a[a != b], b[a != b]
    closest, nearest = cheapest(a, np.abs(middles[a] - middles[b])), np.full(len(lone), -1)
    nearest[a[closest]] = b[closest]
    pictures = np.array([_picture(parts, number) for number in lone.tolist()])
    free = np.ones(len(lone), np.bool_)
    untried = (nearest >= 0) & ((pictures * pictures[nearest]).sum(axis=1) > ALIKE_COSINE)
    for _ in range(MOST_KINDS):
        if not untried.any():
            break
        seed = int(untried.argmax())
        fit = free & (np.abs(np.log(sizes / sizes[seed])) < np.log(SIZE_RATIO))
        usual = pictures[fit & (pictures @ pictures[seed] > ALIKE_COSINE)].mean(axis=0)
        likeness = pictures @ usual / np.linalg.norm(usual)
        copies = np.flatnonzero(fit & (likeness > ALIKE_COSINE))
        untried[copies] = untried[seed] = False
        if len(copies) >= FEWEST_STAMPS and np.isin(nearest[copies], copies).mean() > TOGETHER_SHARE:
            free[copies] = False
            yield lone[copies[np.argsort(-likeness[copies], kind="stable")]]


def _are_lone(parts: Components, pen: float) -> Mask:
    sides = parts.boxes[:, 2:] - parts.boxes[:, :2]
    narrow, wide = sides.min(axis=1), sides.max(axis=1)
    marks = np.flatnonzero((wide >= SIZE_PENS[0] * pen) & (wide <= 2 * SIZE_PENS[1] * pen))
    near = BoxIndex(parts.boxes[marks]).pairs(parts.boxes[marks], APART_SIZES * wide[marks])[0]
    lone = np.isin(np.arange(len(parts)), marks[np.bincount(near, minlength=len(marks)) == 1])
    lone &= (narrow >= SIZE_PENS[0] * pen) & (wide <= SIZE_PENS[1] * pen)
    return np.asarray(lone & (parts.areas < SOLID_SHARE * narrow * wide))


def _is_squat(parts: Components, number: int) -> bool:
    sides = cv2.minAreaRect(parts.edge_points(number).astype(np.float32))[1]
    return max(sides) < SQUAT_RATIO * min(sides)


def _picture(parts: Components, number: int) -> Floats:
    """Of unit length, with the mean taken off."""
    small = cv2.resize(parts.patch([number]).mask.astype(np.float64), (SIDE, SIDE), interpolation=cv2.INTER_AREA)
    levels = np.asarray(cv2.GaussianBlur(small, (3, 3), 0), np.float64).ravel()
    levels -= levels.mean()
    return np.asarray(levels / (np.linalg.norm(levels) + 1e-9))
