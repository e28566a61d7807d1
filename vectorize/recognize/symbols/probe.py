"""Try a few points of each guess on the line work. Nearly all guesses fail at the first or the second."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.compiled import kernel
from vectorize.geometry.boxes import Boxes, boxes_between, grown
from vectorize.geometry.plane import Spots
from vectorize.linework.cells import Cells, squared_gap, window
from vectorize.linework.table import Linework
from vectorize.recognize.symbols.chords import Chords
from vectorize.recognize.symbols.template import BODY, EXTRA, WIRE, WIRE_TOLERANCES, Guesses, Template, tolerance

ALIGNED_SINE = 0.62  # strokes that differ by more than this (38°) do not run the same way
BODY_ROUNDS = (0, 2, 6, 18)  # points of the body; more of them may miss after each of these numbers
MISSES, OWN_MISSES = (0, 0, 1), (0, 2, 4)  # in all, by the end of each round
PROBE_TOLERANCES = 1.2
PLAY = 0.7  # of the distance that an unknown proportion can move a point
CROWDED = 1.5  # times the figure's length
BURIED = 10.0  # times a chord's length
SCENE_UNITS = 0.6  # round a figure's box: what lies further off plays no part
GOLDEN = 0.618


class _Probes(NamedTuple):
    """A template's points in the order of trying. Misses are counted in runs: each end of the wires, then the body."""

    points: Spots
    headings: Spots
    modes: Spots
    """Shape (points, ranges and warps)."""
    play: Floats
    leeway: Floats
    """In tolerances."""
    run: Ints
    allowed: Ints
    """Misses in its run, up to and with each point."""


def probe(template: Template, guesses: Guesses, work: Linework) -> Floats:
    """How badly each guess fits; infinite for those that fail."""
    samples, misfit = template.samples, np.zeros(len(guesses.turn))
    _try_points(_probes(template), guesses, tolerance(np.abs(guesses.turn), work.pen), work.cells, misfit)
    if template.main_fill is not None and len(left := np.flatnonzero(np.isfinite(misfit))):
        centres = guesses.only(left).placed(samples[samples.part == template.main_fill]).mean(axis=1)
        index, numbers = work.fills
        asked, found = index.pairs(boxes_between(centres, centres))
        misfit[np.delete(left, asked[~work.specks[numbers[found]]])] = np.inf
    if template.free_ends and len(left := np.flatnonzero(np.isfinite(misfit))):
        tips = guesses.only(left).placed(samples[samples.tips])[:, :2]
        near = work.touching(tips.ravel().round(), work.pen)
        free = np.bincount(near.asked[~work.specks[near.path]], minlength=tips.size).reshape(-1, 2) <= 1
        misfit[left[free.sum(axis=1) < template.free_ends]] = np.inf
    return misfit


def crowded(template: Template, guesses: Guesses, work: Linework) -> Mask:
    """Whether far more line work lies within the circle round each figure than the figure could explain."""
    points, body = guesses.placed(template.samples), template.samples.role <= EXTRA
    centres, lengths = points[:, body].mean(axis=1), np.abs(template.samples.spans(points))[:, body].sum(axis=1)
    radii = np.abs(points[:, body] - centres[:, None]).max(axis=1)
    room = (CROWDED + template.clutter) * lengths + (1 + template.strays) * radii
    margins = SCENE_UNITS * np.abs(guesses.turn)
    boxes = np.column_stack(
        [points.real.min(axis=1), points.imag.min(axis=1), points.real.max(axis=1), points.imag.max(axis=1)]
    )
    return _overrun(room, centres, radii, grown(boxes, margins, margins), work)


def buried(chords: Chords, work: Linework) -> Mask:
    """Whether so many strokes cross the circle on each chord that it is part of no built-in symbol."""
    middles, radii = chords.middles, chords.lengths / 2
    return _overrun(BURIED * chords.lengths, middles, radii, grown(boxes_between(middles, middles), radii, radii), work)


def _overrun(room: Floats, centres: Spots, radii: Floats, boxes: Boxes, work: Linework) -> Mask:
    segments = work.segments
    _use_up(room, centres, radii, boxes, work.cells, segments.start, segments.step, segments.owner, work.filled)
    return room < 0


@lru_cache(maxsize=1024)
def _probes(template: Template) -> _Probes:
    samples = template.samples
    tips = np.flatnonzero(samples.tips & (samples.role == WIRE) & bool(template.wired))
    body = np.flatnonzero(samples.smooth & (samples.role == BODY))
    body = body[np.argsort(-np.arange(1, len(body) + 1) * GOLDEN % 1)]  # any first few are well spread
    rounds = [(tips[end::2], 1 - end, len(tips) // 2 - template.wired) for end in (1, 0)]
    for (low, high), misses in zip(pairwise(BODY_ROUNDS), OWN_MISSES if template.source else MISSES, strict=True):
        rounds.append((body[low:high], 2, misses))
    tried, run, allowed = np.array([(i, *rest) for own, *rest in rounds for i in own], np.int64).reshape(-1, 3).T.copy()
    modes = np.ascontiguousarray(samples.modes[:, tried].T)
    leeway = np.where(samples.role[tried] == WIRE, WIRE_TOLERANCES, PROBE_TOLERANCES)
    headings = samples.headings(samples.points)[tried]
    return _Probes(samples.points[tried], headings, modes, PLAY * np.abs(modes), leeway, run, allowed)


@kernel
def _try_points(probes: _Probes, guesses: Guesses, tolerances: Floats, cells: Cells, misfit: Floats) -> None:
    starts, pieces = cells.starts, cells.pieces
    for guess in range(len(misfit)):
        turn, misses = guesses.turn[guess], 0
        scale = math.sqrt(turn.real**2 + turn.imag**2)
        for i in range(len(probes.points)):
            point, way, reach = probes.points[i], probes.headings[i], probes.leeway[i] * tolerances[guess]
            for k in range(probes.modes.shape[1]):
                point += guesses.shape[guess, k] * probes.modes[i, k]
                reach += scale * guesses.unknown[guess, k] * probes.play[i, k]
            if guesses.mirrored[guess]:
                point, way = -point.conjugate(), -way.conjugate()
            point, way, least = point * turn + guesses.origin[guess], way * turn * (1 / scale), reach**2
            left, right, top, bottom = window(cells, point, reach)
            for row in range(top, bottom, cells.columns):
                for piece in range(starts[row + left], starts[row + right]):
                    least = min(least, squared_gap(pieces, piece, point, way, ALIGNED_SINE))
            misfit[guess] += math.sqrt(least) / reach
            misses = (misses if i and probes.run[i] == probes.run[i - 1] else 0) + (least >= reach**2)
            if misses > probes.allowed[i]:
                misfit[guess] = math.inf
                break


@kernel
def _use_up(
    room: Floats,
    centres: Spots,
    radii: Floats,
    boxes: Boxes,
    cells: Cells,
    start: Spots,
    step: Spots,
    owner: Ints,
    filled: Mask,
) -> None:
    """Take from each `room`, until none is left, the length within a circle of the strokes that come into a box."""
    pieces = cells.pieces
    for i in range(len(room)):
        left, right, top, bottom = window(cells, centres[i], radii[i])
        for row in range(top, bottom, cells.columns):
            for piece in range(cells.starts[row + left], cells.starts[row + right] if room[i] >= 0 else 0):
                segment = cells.segment[piece]
                a, b = start[segment], start[segment] + step[segment]
                if filled[owner[segment]] or max(a.real, b.real) < boxes[i, 0] or max(a.imag, b.imag) < boxes[i, 1]:
                    continue
                if min(a.real, b.real) <= boxes[i, 2] and min(a.imag, b.imag) <= boxes[i, 3]:
                    local = (centres[i] - complex(pieces[piece, 0], pieces[piece, 1])) * complex(
                        pieces[piece, 2], -pieces[piece, 3]
                    )
                    half, own = math.sqrt(max(radii[i] ** 2 - local.imag**2, 0.0)), pieces[piece, 4]
                    room[i] -= max(min(local.real + half, own) - max(local.real - half, -own), 0.0)
