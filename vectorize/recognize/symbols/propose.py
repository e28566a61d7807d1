"""Guesses at where a template lies: from couples of chords, sifted by probing a few of its points."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.index import close_pairs
from vectorize.geometry.plane import TINY, Pose, Spots, unit
from vectorize.linework.table import Linework
from vectorize.recognize.symbols.chords import OFF_CENTRE, Chords, Couples
from vectorize.recognize.symbols.probe import crowded, probe
from vectorize.recognize.symbols.template import BODY, Guess, Guesses, Template

PLACE_SLACK = 0.22  # half anchor lengths, by which a partner may lie off the figure's
SAG_SLACK = 0.09
STIFFNESS = 0.02  # keeps a proportion that the couple does not show at the middle of its range
WAYS = 8  # of reading a couple: the anchor reversed or not, mirrored or not, the partner reversed or not
ASIDE_RADII = 0.4  # from a circle's centre: a neighbour that is further off gives it a direction
SAME_UNITS = 0.15  # guesses that differ by less in place and size are the same
_SLACK = np.array([PLACE_SLACK] * 4 + [SAG_SLACK] * 2)


class _Model(NamedTuple):
    """Two chords of a template. Their measures are x of the partner's centre and half, y of both, and the two sags."""

    chords: Spots
    """Start, end and sag of the anchor, then of the partner: at the middle of the ranges, then how each moves them."""
    middle: Floats
    """The measures there."""
    solver: Floats
    """From a change in the measures to one in the shape."""
    unknown: Floats
    low: Floats
    high: Floats
    """The limits of the traits."""
    play: Floats
    """How far the measures may be from their middle."""


def guess_from_couples(template: Template, couples: Couples) -> list[Guesses]:
    batches = [_from_couples(template, anchor, partner, couples) for anchor, partner in template.couples]
    return [batch for batch in (*batches, _from_circles(template, couples)) if batch and len(batch.turn)]


def sift(template: Template, batches: Sequence[Guesses], work: Linework) -> list[list[Guess]]:
    """The guesses that pass the probes, by place, since many are one and the same. The likeliest are first."""
    if not batches:
        return []
    guesses = Guesses(*map(np.concatenate, zip(*batches, strict=True)))
    guesses = guesses.only(template.allows(np.abs(guesses.turn), work.pen))
    if not len(guesses.turn):
        return []
    misfit = probe(template, guesses, work)
    left = np.flatnonzero(np.isfinite(misfit))
    if not len(left):
        return []
    guesses = guesses.only(left[np.argsort(misfit[left].round(6), kind="stable")])
    centre, scale = guesses.placed(template.samples[template.samples.role == BODY]).mean(axis=1), np.abs(guesses.turn)
    asked, found = close_pairs(centre, centre, SAME_UNITS * scale)
    alike = np.abs(scale[asked] - scale[found]) < SAME_UNITS * scale[asked]
    leader = np.arange(len(left))
    np.minimum.at(leader, asked[alike], found[alike])
    order = np.argsort(leader, kind="stable")
    tried = order[np.arange(len(order)) - np.searchsorted(leader[order], leader[order]) < template.tries]
    groups: dict[int, list[Guess]] = {}
    for i in tried[~crowded(template, guesses.only(tried), work)].tolist():
        pose = Pose(complex(guesses.origin[i]), complex(guesses.turn[i]), bool(guesses.mirrored[i]))
        groups.setdefault(leader[i], []).append(Guess(template, pose, guesses.shape[i]))
    return list(groups.values())


@lru_cache(maxsize=1024)
def _model(template: Template, anchor: int, partner: int) -> _Model:
    start, end, sag = (np.array([getattr(c, name) for c in template.key_chords]) for name in ("start", "end", "sag"))
    chords = np.column_stack([table[:, i] for i in (anchor, partner) for table in (start, end, sag)])
    chords[1:] = np.nan_to_num(chords[1:] - chords[0])
    # Rows: the middle of the ranges, the top of each, and the bottom of each.
    start, end, sag = (np.vstack([table, 2 * table[:1] - table[1:]]) for table in (start, end, sag))
    couples = Couples.of(*(Chords(start[:, i], end[:, i], sag[:, i]) for i in (anchor, partner)))
    count = len(template.ranges)
    moves = (couples.traits[:, 1:] - couples.traits[:, :1]).reshape(6, 2, count)
    low = couples.traits[:, 0] + np.minimum(moves.min(axis=1), 0).sum(axis=1) - _SLACK
    high = couples.traits[:, 0] + np.maximum(moves.max(axis=1), 0).sum(axis=1) + _SLACK
    measures = np.column_stack([couples.partner_centre, couples.partner_half])
    measures = np.hstack([measures.real, measures.imag, couples.traits[4:].T])
    slopes = (measures[1 : count + 1] - measures[count + 1 :]) / 2
    solver = np.linalg.solve(slopes @ slopes.T + STIFFNESS**2 * np.eye(count), slopes)
    play = np.abs(measures[1:] - measures[0]).reshape(2, count, 6).max(axis=0).sum(axis=0) + 2 * _SLACK
    unknown = np.append(1 - np.diag(slopes @ solver.T), np.ones(template.warp_count))
    return _Model(chords, measures[0].copy(), np.ascontiguousarray(solver), unknown, low, high, play)


def _from_couples(template: Template, anchor: int, partner: int, couples: Couples) -> Guesses:
    model, chosen = _model(template, anchor, partner), np.empty(len(couples.half), np.int64)
    chosen = chosen[: _within(couples.traits, model.low, model.high, chosen)]
    room = WAYS * len(chosen)
    origin, turn, mirrored = np.empty(room, complex), np.empty(room, complex), np.empty(room, np.bool_)
    shape = np.zeros((room, len(model.unknown)))
    count = _read_couples(model, couples, chosen, origin, turn, mirrored, shape, np.empty((2, 6)), np.empty(6, complex))
    return Guesses(origin[:count], turn[:count], mirrored[:count], shape[:count], np.tile(model.unknown, (count, 1)))


@kernel
def _within(traits: Floats, low: Floats, high: Floats, chosen: Ints) -> int:
    count = 0
    for i in range(traits.shape[1]):
        inside = True
        for k in range(6):
            inside &= (traits[k, i] >= low[k]) & (traits[k, i] <= high[k])
        chosen[count] = i
        count += inside
    return count


@kernel
def _read_couples(
    model: _Model,
    couples: Couples,
    chosen: Ints,
    origin: Spots,
    turn: Spots,
    mirrored: Mask,
    shape: Floats,
    measures: Floats,
    chords: Spots,
) -> int:
    """Fill in a guess for each way of reading the chosen couples that some shape agrees with, and count them."""
    count, seen, miss = 0, measures[0], measures[1]
    table, middle, solver, play = model.chords, model.middle, model.solver, model.play
    for i in chosen:
        for way in range(WAYS):
            reverse, flip = 1 - 2 * (way & 1), 1 - (way & 2)
            centre, half = couples.partner_centre[i] * reverse, couples.partner_half[i] * (1 - way // 4 * 2)
            seen[0], seen[1], seen[2], seen[3] = centre.real, half.real, flip * centre.imag, flip * half.imag
            seen[4], seen[5] = couples.traits[4, i], couples.traits[5, i]
            kept = True
            for k in range(6):
                miss[k] = seen[k] - middle[k]
                kept &= abs(miss[k]) <= play[k]
            if not kept:
                continue
            for again in range(2):  # the anchor itself may change with the shape
                for k in range(6):
                    chords[k] = table[0, k]
                for term in range(len(solver)):
                    value = shape[count, term] * again
                    for k in range(6):
                        value += miss[k] * solver[term, k]
                    shape[count, term] = value = min(max(value, -1.0), 1.0)
                    for k in range(6):
                        chords[k] += value * table[term + 1, k]
                centre, half = _compare(chords, seen, miss)
            for k in range(6):
                kept &= abs(miss[k]) <= (PLACE_SLACK if k < 4 else SAG_SLACK)
            if kept:
                centre, half = complex(flip * centre.real, centre.imag), complex(flip * half.real, half.imag)
                turn[count], mirrored[count] = couples.half[i] * reverse * _inverse(half), flip < 0
                origin[count] = couples.centre[i] - turn[count] * centre
                count += 1
    return count


@helper
def _compare(chords: Spots, seen: Floats, miss: Floats) -> tuple[complex, complex]:
    """Set by how much the measures of two chords `miss` those seen. Gives the anchor's centre and half."""
    centre, half, other = (chords[0] + chords[1]) * 0.5, (chords[1] - chords[0]) * 0.5, (chords[4] - chords[3]) * 0.5
    apart = (chords[3] + chords[4]) * 0.5 - centre
    if math.isnan(chords[2].real) and abs(apart) > OFF_CENTRE * abs(half):
        half = apart * (abs(half) / (abs(apart) + TINY))
    apart, other = apart * _inverse(half), other * _inverse(half)
    if math.isnan(chords[5].real):
        other = complex(abs(other), 0.0)
    miss[0], miss[1], miss[2], miss[3] = (
        seen[0] - apart.real,
        seen[1] - other.real,
        seen[2] - apart.imag,
        seen[3] - other.imag,
    )
    for k in range(2):
        sag = chords[3 * k + 2].real
        miss[4 + k] = seen[4 + k] - (-1.0 if math.isnan(sag) else abs(sag))
    return centre, half


@helper
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


def _from_circles(template: Template, couples: Couples) -> Guesses | None:
    """A user's symbol with a circle: laid on each circle, and turned towards each neighbour, however that is cut."""
    chords = template.chords
    if chords is None or not np.isnan(chords.sag).any():
        return None
    circle = int(np.argmax(np.isnan(chords.sag) * chords.lengths))
    centre, radius = chords.middles[circle], chords.lengths[circle] / 2
    aside = (chords.middles - centre)[np.abs(chords.middles - centre) > ASIDE_RADII * radius][:2]
    chosen = np.flatnonzero((couples.traits[4] < 0) & (couples.traits[0] > ASIDE_RADII))
    chosen, way, mirrored = (grid.ravel() for grid in np.meshgrid(chosen, radius * unit(aside), (False, True)))
    turn = couples.half[chosen] / np.where(mirrored, -way.conj(), way)
    origin = couples.centre[chosen] - turn * np.where(mirrored, -centre.conjugate(), centre)
    shape = np.zeros((len(turn), template.warp_count))
    return Guesses(origin, turn, mirrored, shape, shape)
