"""Simplify the pieces round a closed edge: join those that one carrier explains, and settle each corner.

Segmentation may cut a fillet into chords, or spend a piece on a corner that only the blur has rounded. So between
two sides one tangent arc is tried, of the radius that fits best, which may be none.
"""

import math
from dataclasses import dataclass

import numpy as np

from vectorize.core.arrays import Floats, Points
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.carriers import crossings
from vectorize.strokes.fit.centres import SIGMAS, Tolerance
from vectorize.strokes.fit.least_squares import errors_from
from vectorize.strokes.fit.primitive import Primitive, angle_between, from_points

Span = tuple[int, int, bool]  # a piece's first point, its last point + 1, and whether it is an arc
MOST_BETWEEN = 4  # pieces that one fillet may replace
FILLET_TURNS = math.radians(12), math.radians(165)
BLURRED_RADIUS = 2.6  # blurs, and a pixel more: a sharp corner looks rounded by up to this
SMOOTHING_PX = 0.8  # the blur that finding and smoothing the points adds to the scanner's
MERGED_RMS, MERGED_WORST = 0.45, 1.4  # slacks, by which one piece in place of several may miss the points
DUST_SHARE = 0.08  # of the points, that a grain of dust may take twice as far
RADII = 16  # tried in each of two rounds


@dataclass(frozen=True, eq=False)
class _Piece:
    first: int
    count: int
    primitive: Primitive

    @property
    def curved(self) -> bool:
        return bool(self.primitive.carrier.k)


class _Ring:
    def __init__(self, points: Points, tolerance: Tolerance, blur: float) -> None:
        self.size, self.twice = len(points), np.vstack([points, points])
        self.slack, self.blur, self.width = tolerance.base, blur, 2 * blur + 1

    def piece(self, first: int, count: int, curved: bool) -> _Piece:
        first %= self.size
        primitive = from_points(self.twice[first : first + max(count, 2)], self.width, curved=curved)
        primitive.error = math.sqrt(errors_from(primitive.carrier, primitive.points).mean_square)
        return _Piece(first, count, primitive)

    def count(self, a: _Piece, b: _Piece) -> int:
        """The points from the start of `a` to the end of `b`."""
        return min((b.first - a.first) % self.size + b.count, self.size)

    def rounding(self, turn: float) -> float:
        """How much blur and noise can take off a sharp corner, along its bisector."""
        half = min(turn, FILLET_TURNS[1]) / 2
        acute = (BLURRED_RADIUS * self.blur + 1) * (1 / math.cos(half) - 1)
        return max(acute, math.hypot(self.blur, SMOOTHING_PX) * math.tan(half) + MERGED_RMS * self.slack)

    def fits(self, errors: Floats) -> bool:
        errors = np.abs(errors) / self.slack
        strays = np.count_nonzero(errors > MERGED_WORST) <= min(DUST_SHARE * len(errors), 2 * self.width)
        return bool(strays and errors.max() <= 2 * MERGED_WORST and errors @ errors <= MERGED_RMS**2 * len(errors))

    def no_worse(self, errors: Floats, before: float) -> bool:
        """`before` is the mean squared error of the pieces that are replaced."""
        return float(errors @ errors) / len(errors) <= 2 * before + (self.slack / SIGMAS) ** 2 and self.fits(errors)


def settle_ring(points: Points, spans: list[Span], tolerance: Tolerance, blur: float) -> list[Primitive]:
    """The primitives round a ring of `points`, in order, from the spans that segmentation gave."""
    ring = _Ring(points, tolerance, blur)
    pieces = _merged(ring, [ring.piece(low, high - low, curved) for low, high, curved in spans])
    pieces = _merged(ring, _without_blurred_tips(ring, pieces))
    return [piece.primitive for piece in _with_fillets(ring, pieces)]


def _merged(ring: _Ring, pieces: list[_Piece]) -> list[_Piece]:
    at = 0
    while 1 < len(pieces) > at:
        following = (at + 1) % len(pieces)
        if whole := _as_one(ring, pieces[at], pieces[following]):
            pieces[at] = whole
            del pieces[following]
            at -= following < at
        else:
            at += 1
    return pieces


def _as_one(ring: _Ring, a: _Piece, b: _Piece) -> _Piece | None:
    if angle_between(a.primitive.heading(1), b.primitive.carrier.tangent(b.primitive.span[0])) > math.pi / 4:
        return None
    before = (a.primitive.error**2 * a.count + b.primitive.error**2 * b.count) / (a.count + b.count)
    for curved in (False, True) if a.curved or b.curved else (False,):
        whole = ring.piece(a.first, ring.count(a, b), curved)
        errors = whole.primitive.carrier.offsets(whole.primitive.points)
        # A side must not vanish into an arc, nor a fillet into a side, just because the slack allows it.
        if ring.fits(errors) if a.curved == b.curved == curved else ring.no_worse(errors, before):
            return whole
    return None


def _without_blurred_tips(ring: _Ring, pieces: list[_Piece]) -> list[_Piece]:
    """Drop each short piece that only rounds off the point where its neighbours cross."""
    for piece in sorted(pieces, key=lambda p: p.count):
        if piece.primitive.length > 2 * ring.width or len(pieces) < 3:
            continue
        at = pieces.index(piece)
        a, b = pieces[at - 1].primitive, pieces[(at + 1) % len(pieces)].primitive
        turn = angle_between(a.heading(1), b.carrier.tangent(b.span[0]))
        depth = ring.rounding(turn) + ring.slack
        points = piece.primitive.points
        off = np.minimum(np.abs(a.carrier.offsets(points)), np.abs(b.carrier.offsets(points))).max()
        tips = [np.hypot(*(points - tip).T).min() for tip in crossings(a.carrier, b.carrier)]
        if (
            min(a.length, b.length) > piece.primitive.length
            and off < ring.slack + ring.blur
            and min(tips, default=math.inf) < depth
        ):
            del pieces[at]
    return pieces


def _with_fillets(ring: _Ring, pieces: list[_Piece]) -> list[_Piece]:
    """From the longest side down, so that a chord of a fillet is replaced before it is taken for a side."""
    sides = sorted((p for p in pieces if not p.curved), key=lambda p: -p.count)
    trimmed: dict[Primitive, list[int]] = {side.primitive: [0, 0] for side in sides}
    for side in sides:
        if side not in pieces:
            continue
        at = pieces.index(side)
        pieces = pieces[at:] + pieces[:at]
        for far in range(min(MOST_BETWEEN + 1, len(pieces) - 1), 0, -1):
            other, between = pieces[far], pieces[1:far]
            if other.curved or any(not p.curved and p.count > min(side.count, other.count) for p in between):
                continue
            if (found := _corner(ring, side, between, other)) is not None:
                pieces[1:far] = found
                for fillet in found:
                    trimmed[side.primitive][1] = side.count - (fillet.first - side.first) % ring.size
                    trimmed[other.primitive][0] = fillet.count - (other.first - fillet.first) % ring.size
                break
    for at, piece in enumerate(pieces):
        low, high = trimmed.get(piece.primitive, (0, 0))
        if (low or high) and piece.count - low - high >= max(4, piece.count / 4):
            pieces[at] = ring.piece(piece.first + low, piece.count - low - high, False)
    return pieces


def _corner(ring: _Ring, a: _Piece, between: list[_Piece], b: _Piece) -> list[_Piece] | None:
    """What belongs between two sides: nothing, a fillet, or None if neither fits."""
    first, second = a.primitive.carrier, b.primitive.carrier
    turn = angle_between((first.tx, first.ty), (second.tx, second.ty))
    if not FILLET_TURNS[0] < turn < FILLET_TURNS[1]:
        return None
    tip = crossings(first, second)[0]
    room = min(first.station(*tip) - a.primitive.span[0], b.primitive.span[1] - second.station(*tip))
    if room < 2 * ring.width or min(a.primitive.beyond(1, tip), b.primitive.beyond(0, tip)) < -ring.width:
        return None
    gap = ring.count(a, b) - a.count - b.count
    before, after = (min(p.count // 2, 4 + gap // 2) for p in (a, b))
    start = (a.first + a.count - before) % ring.size
    points = ring.twice[start : start + before + gap + after]
    # Fold the corner along its bisector: `leg` runs from the tip along the nearer side, and `inward` across it.
    way = math.copysign(1, first.tx * second.ty - first.ty * second.tx)
    back, on = first.station(*tip) - first.stations(points), second.stations(points) - second.station(*tip)
    leg, inward = np.maximum(back, on), way * np.where(back > on, first.offsets(points), second.offsets(points))
    slope = math.tan(turn / 2)
    errors = np.empty(len(points))
    radius = _best_radius(leg, inward, slope, min(room, float(leg.max()) + ring.width) / slope, errors)
    if not ring.fits(errors):
        return None
    now = np.min([np.abs(p.primitive.carrier.offsets(points)) for p in (a, *between, b)], axis=0)
    if not ring.no_worse(errors, float(now @ now) / len(now)):
        return None
    on_arc = np.flatnonzero(leg < radius * slope)
    if radius * (1 / math.cos(turn / 2) - 1) < ring.rounding(turn) or len(on_arc) < 4:
        return []
    fillet = ring.piece(start + int(on_arc[0]), int(on_arc[-1] - on_arc[0]) + 1, True)
    x, y = first.at(first.station(*tip) - radius * slope)
    arc = first._replace(x=x, y=y, k=way / radius)
    middle = arc.at(radius * turn / 2)
    tx, ty = arc.tangent(radius * turn / 2)
    fillet.primitive.carrier = arc._replace(x=middle[0], y=middle[1], tx=tx, ty=ty)
    fillet.primitive.span = [-radius * turn / 2, radius * turn / 2]
    return [fillet]


@helper
def _fillet_errors(leg: Floats, inward: Floats, slope: float, radius: float, errors: Floats) -> float:
    """Fill in the points' `errors` from a fillet and its sides, and return the sum of their squares."""
    total = 0.0
    for i in range(len(leg)):
        along = leg[i] - radius * slope
        errors[i] = radius - math.sqrt(along * along + (inward[i] - radius) ** 2) if along < 0 else inward[i]
        total += errors[i] * errors[i]
    return total


@kernel
def _best_radius(leg: Floats, inward: Floats, slope: float, largest: float, errors: Floats) -> float:
    """The radius that fits a folded corner best. Its `errors` are filled in."""
    low, high, best = 0.0, largest, 0.0
    for _ in range(2):
        least, step = math.inf, (high - low) / (RADII - 1)
        for trial in range(RADII):
            total = _fillet_errors(leg, inward, slope, low + trial * step, errors)
            if total < least:
                least, best = total, low + trial * step
        low, high = max(best - step, low), min(best + step, high)
    _fillet_errors(leg, inward, slope, best, errors)
    return best
