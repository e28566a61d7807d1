"""Guesses from chords that follow one another: zigzags and coils of any length, and switches."""

import math
from collections.abc import Iterator

import numpy as np

from vectorize.core.skipped import report_skipped
from vectorize.geometry.boxes import boxes_between
from vectorize.geometry.index import BoxIndex
from vectorize.geometry.plane import Pose, point, unit
from vectorize.linework.chains import from_sources, successors
from vectorize.linework.junctions import STRAIGHT_DEGREES
from vectorize.recognize.symbols.chords import Chords, both_ways, like_neighbours, successions
from vectorize.recognize.symbols.figures import BLADE_UNITS, HUMP_UNITS
from vectorize.recognize.symbols.library import BLADE_DEGREES, chain_template
from vectorize.recognize.symbols.template import Guess, Guesses, Template

LIKE_LENGTHS = 1.7  # most ratio of neighbours
JOINT_SHARE = 0.3  # of a chord's length: ends this close meet
HUMP_SAGS = (0.16, 0.9)
MOST_LOST = 2  # humps in a row that the stroke fit may have cut up
MOST_FOLLOWERS = 48  # the nearest ones
UNLIKENESS = 3.0  # what a follower's change of length and direction costs, beside a hump skipped
HUMP_DEGREES = 25.0  # most turn from one hump's chord to the next
LEG_SAG = 0.15
LEG_DEGREES = (70.0, 165.0)  # the turn from leg to leg
UNSURE = 0.35  # how little is known of a guess's proportions
LEAST_HUMPS, LEAST_PEAKS = 3, 4
MOST_MOTIFS = 200  # humps or peaks
MOST_PITCH = 1.5  # of a zigzag, over its height
HINGE_UNITS = (-0.1, 0.3)  # from a wire's end to its switch's hinge
CONTACT_UNITS = (0.8, 2.0, 0.1)  # from the hinge to the other wire: least, most, and sideways
MOTIF_UNITS = 0.5  # the shortest hump or leg
LEAD_UNITS, SHORTEST_BLADE_UNITS, RING_UNITS = 0.8, 1.2, 0.4  # of the smallest symbol: a switch's wire, blade, contact
HINGE_GAP_SHARE, HINGE_GAP_UNITS = 0.45, 3.0  # from blade to wire: of the blade, and at most of the smallest symbol
IN_LINE_COSINE = 0.98  # between a switch's two wires


def guess_from_series(chords: Chords, least: float) -> dict[Template, list[Guesses]]:
    """`least` is the smallest unit that a symbol can have."""
    batches: dict[Template, list[Guesses]] = {}
    for guess in *_runs_of_humps(chords, least), *_runs_of_legs(chords, least), *_switches(chords, least):
        row = guess.pose.origin, guess.pose.turn, guess.pose.mirrored, guess.shape, np.full(len(guess.shape), UNSURE)
        batches.setdefault(guess.template, []).append(Guesses._make(np.array([value]) for value in row))
    return batches


def _runs_of_humps(chords: Chords, least: float) -> Iterator[Guess]:
    sags = np.abs(chords.sag)
    chords = both_ways(chords[(sags > HUMP_SAGS[0]) & (sags < HUMP_SAGS[1]) & (chords.lengths > MOTIF_UNITS * least)])
    chords = chords[chords.sag < 0]
    steps = chords.end - chords.start
    likeness, reach = (1 / LIKE_LENGTHS, LIKE_LENGTHS), MOST_LOST + JOINT_SHARE
    first, second = like_neighbours(chords.lengths, chords.end, chords.start, likeness, reach, MOST_FOLLOWERS)
    ahead, change = (chords.start[second] - chords.end[first]) / steps[first], np.log(steps[second] / steps[first])
    kept = (ahead.real > -JOINT_SHARE) & (abs(ahead.imag) < JOINT_SHARE)
    kept &= abs(change.imag) < math.radians(HUMP_DEGREES)
    cost = (ahead.real + UNLIKENESS * abs(change))[kept]
    order = np.flatnonzero(kept)[np.argsort(-cost, kind="stable")]  # the best follower comes last, and wins
    for chain in from_sources(successors(first[order], second[order])):
        yield from _coils(chords[np.array(chain)])
        # Two coils in a row look like one that has lost a hump.
        gaps = np.abs(chords.start[chain[1:]] - chords.end[chain[:-1]]) > 2 * JOINT_SHARE * chords.lengths[chain[1:]]
        for part in np.split(np.array(chain), np.flatnonzero(gaps) + 1) if gaps.any() else ():
            yield from _coils(chords[part])


def _runs_of_legs(chords: Chords, least: float) -> Iterator[Guess]:
    chords = both_ways(chords[(np.abs(chords.sag) < LEG_SAG) & (chords.lengths > MOTIF_UNITS * least)])
    lengths, steps = chords.lengths, chords.end - chords.start
    first, second = successions(chords, np.minimum(JOINT_SHARE * lengths, least))
    like = np.abs(np.log(lengths[first] / lengths[second])) < math.log(LIKE_LENGTHS)
    first, second = first[like], second[like]
    turn = np.angle(steps[second] / steps[first], deg=True)
    # Where a leg runs straight on, it crosses a mesh, in which zigzags lead every way.
    legs = ~np.isin(first, first[np.abs(turn) < STRAIGHT_DEGREES])
    legs &= (np.abs(turn) > LEG_DEGREES[0]) & (np.abs(turn) < LEG_DEGREES[1])
    # A leg is numbered twice, once for each way that it can turn next, so that the turns of a chain alternate.
    right = turn[legs] > 0
    following = successors(2 * first[legs] + right, 2 * second[legs] + ~right)
    for chain in from_sources(following):
        if len(chain) >= LEAST_PEAKS - 1 and chain[0] % len(lengths) < chain[-1] % len(lengths):  # one way only
            yield from _zigzags(chords[np.array(chain) // 2])


def _guess(form: str, count: int, pose: Pose, *values: float) -> Guess:
    template = chain_template(form, count)
    low, high = np.array(template.ranges).T
    shape = ((2 * np.array(values) - low - high) / (high - low)).clip(-1, 1)
    return Guess(template, pose, np.r_[shape, np.zeros(template.warp_count)])


def _coils(humps: Chords) -> Iterator[Guess]:
    """The chain as it is, and with a hump more at either end, in case the fit has cut that one up."""
    joints = np.abs(humps.start[1:] - humps.end[:-1])
    count = len(humps.sag) + int(np.round(joints / humps.lengths.mean()).sum())
    if count > MOST_MOTIFS:
        report_skipped("symbols", point(humps.start[0]))
        return
    pitch = complex(humps.end[-1] - humps.start[0]) / count
    for before, after in (1, 1), (1, 0), (0, 1), (0, 0):
        if count + before + after >= LEAST_HUMPS:
            pose = Pose(humps.start[0] - before * pitch, pitch / HUMP_UNITS)
            yield _guess("coil", count + before + after, pose, -float(humps.sag.mean()))


def _zigzags(legs: Chords) -> Iterator[Guess]:
    """The chain's end legs may be half legs, and the next leg beyond may have been missed."""
    corners = np.r_[legs.start[0], (legs.end[:-1] + legs.start[1:]) / 2, legs.end[-1]]
    count = len(corners)
    terms = np.column_stack([np.ones(count), np.arange(count), (-1.0) ** np.arange(count)])
    origin, step, swing = np.linalg.lstsq(terms.astype(complex), corners)[0].tolist()
    heading = step / abs(step)
    height = -2 * (swing / heading).imag  # above 0 if the first corner is up
    pitch = abs(step / height) if height else math.inf
    if pitch > MOST_PITCH:
        return
    if count > MOST_MOTIFS:
        report_skipped("symbols", point(origin))
        return

    def pose(first: int) -> Pose:
        """With the figure's first corner, which is up, on corner `first`. Mirroring reverses the axis."""
        up = height * (-1) ** first > 0
        return Pose(origin + first * step, heading * abs(height) * (1 if up else -1), not up)

    for first, last in (0, 0), (-1, 0), (0, 1), (-1, 1), (1, 0), (0, -1), (1, -1):
        if count - first + last >= LEAST_PEAKS:
            yield _guess("zigzag", count - first + last, pose(first), pitch, pitch / 2, pitch / 2)
    if count % 2 and count > LEAST_PEAKS + 1:
        yield _guess("sawtooth", count - 1, pose(1), pitch)


def _switches(chords: Chords, least: float) -> Iterator[Guess]:
    """A wire, a blade that slants away from its end, and a wire that starts in line with the first."""
    chords = both_ways(chords[(np.abs(chords.sag) < LEG_SAG / 2) & (chords.lengths > LEAD_UNITS * least)])
    lengths, headings = chords.lengths, unit(chords.end - chords.start)
    # Both run towards the first wire's far end.
    blade, wire = successions(chords, np.minimum(HINGE_GAP_SHARE * lengths, HINGE_GAP_UNITS * least))
    opening = np.angle(headings[blade] / headings[wire], deg=True)
    kept = (
        (np.abs(opening) > BLADE_DEGREES[0])
        & (np.abs(opening) < BLADE_DEGREES[1])
        & (lengths[blade] > SHORTEST_BLADE_UNITS * least)
    )
    blade, wire, opening = blade[kept], wire[kept], opening[kept]
    axis = -headings[wire]
    root, tip = ((z[blade] - chords.start[wire]) / axis for z in (chords.end, chords.start))
    radius = root.real - root.imag * (tip - root).real / (tip - root).imag
    hinge, scale = chords.start[wire] + radius * axis, np.abs(tip - radius) / BLADE_UNITS
    low, high = np.outer(HINGE_UNITS, scale)
    hinged = np.flatnonzero((radius > low) & (radius < high) & (np.abs(root - radius) < high))
    ahead = boxes_between(*((hinge + units * scale * axis)[hinged] for units in CONTACT_UNITS[:2]))
    asked, other = BoxIndex(boxes_between(chords.start, chords.start)).pairs(ahead, CONTACT_UNITS[2] * scale[hinged])
    asked = hinged[asked]
    gap = (chords.start[other] - hinge[asked]) / (axis * scale)[asked]
    in_line = (np.abs(gap.imag) < CONTACT_UNITS[2]) & ((headings[other] / axis[asked]).real > IN_LINE_COSINE)
    for i, far in zip(asked[in_line], gap.real[in_line], strict=True):
        pose = Pose(hinge[i], axis[i] * scale[i] * (-1 if opening[i] > 0 else 1), bool(opening[i] > 0))
        size = radius[i] / scale[i]
        if radius[i] > RING_UNITS * least:
            yield _guess("contacts", 0, pose, far - size, abs(opening[i]), size)
        yield _guess("switch", 0, pose, far, abs(opening[i]))
