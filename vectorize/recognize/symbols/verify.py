"""Decide whether a guess is a symbol: all of it is drawn, its wires are there, and little else is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Mask
from vectorize.geometry.boxes import box_of
from vectorize.geometry.entities import FLATNESS_PX
from vectorize.geometry.plane import NOTHING, Pose, Segments, Spots, area_of, hull_of, pairs_of, unit
from vectorize.linework.table import Linework
from vectorize.model import Arc, Fill, Stroke
from vectorize.recognize.symbols.probe import ALIGNED_SINE, SCENE_UNITS
from vectorize.recognize.symbols.settle import nearest_feet, settle
from vectorize.recognize.symbols.template import (
    BLANK,
    BODY,
    EXTRA,
    WIRE,
    WIRE_TOLERANCES,
    Figure,
    Guess,
    Samples,
    Template,
    tolerance,
)

LEAST_COVER = 0.93  # of a figure's length
LEAST_PART_COVER = 0.65  # of each part that is longer than MINOR_UNITS
MINOR_UNITS = 0.4
HALO_UNITS = SCENE_UNITS / 2  # the surroundings in which other strokes count
FILL_MISMATCH = 0.1  # of the hull's area
SLIGHT_FILL = 0.03  # of the hull's area, which needs no closer look
BLOT_PENS = 0.7  # from the figure's strokes, within which fills are not compared
LEAST_OWN_INK = 0.65  # of a part's length
MORE_STRAYS = 5  # that a match may have if it is just like clear ones
LEAST_BEND = 0.45  # of an arc's sagitta
OWN_GAP_UNITS = 0.028  # on average. A user's symbol has no wires to vouch for it, so it must fit closely
BLANK_PENS = 0.6
BLANK_TOLERANCES = 0.4  # or BLANK_PENS, from a blank to a stroke that runs on it
TRACED_LENGTHS = (0.75, 1.7)  # of the strokes that give way to a symbol, over the figure's
SCALE_DRIFT = (0.7, 1.4)  # of the fitted scale over the guessed one
PRESENT_COVER, BLANK_COVER = 0.85, 0.6  # of an optional part, for it to be there, and of a blank, for it to be drawn on
OVERHANG = 0.2  # of a stroke's length may lie off the figure, if all of it is to go to the symbol
REST_HALOS = 0.7  # between a rest and what it rests on
SAMPLES_PER_TOLERANCE = 1.5
TOUCH_TOLERANCES = 0.5
STRAY_TOLERANCES = 0.6  # the length off the figure that makes a stroke a stray
ROUNDING_PX = 0.01
WITHIN_HULL = 0.5  # of a stroke that goes to the symbol
CORNER_LOSS_PENS = 2.0  # of each part's own ink, which its neighbours may take
LEAD_PENS = 1.5  # beyond the hull of a user's symbol, where a stroke of its own may end
SUPPORT_LOSS, CONFIDENCE_LOSS = 0.3, 0.4  # shares, for a fit that is a whole tolerance off
CONTACT_TOLERANCES = 2.0  # from a terminal to the end of its wire


@dataclass(frozen=True)
class Match:
    template: Template
    pose: Pose
    parts: tuple[Stroke | Fill, ...]
    """The figure at the fitted proportions, in its own units."""
    hull: shapely.Geometry
    whole: tuple[int, ...]
    """The parts of the line work that belong to the symbol."""
    stretches: dict[int, tuple[float, float]]
    """Of strokes that run on beyond it: from where to where along them."""
    crowded: bool
    """More strokes touch it than its template allows, as unread lettering may."""
    contacts: tuple[complex, ...]
    """The ends of wires that belong to it and touch none of its strokes."""
    roughness: float
    """The median distance from the figure to the line work, in pixels."""
    confidence: float
    support: float
    """The length of line work that it explains, less for a loose fit."""


def verify(guess: Guess, work: Linework) -> Match | None:
    template = guess.template
    box = box_of(guess.pose.apply(template.samples.at(guess.shape)))
    near = work.segments[work.segments_near([box], SCENE_UNITS * guess.pose.scale)[1]]
    if not len(near):
        return None
    present = np.unique(near.owner)
    slack = float(tolerance(guess.pose.scale, work.pen))
    ends = work.ends[present[~work.filled[present]]].ravel()
    pose, shape = settle(template.fitted, guess.pose, guess.shape, near, ends, slack)
    if not template.allows(pose.scale, work.pen) or not SCALE_DRIFT[0] < pose.scale / guess.pose.scale < SCALE_DRIFT[1]:
        return None
    scene = _Scene(template, pose, shape, near, work)
    return scene.match() if scene.is_drawn() and scene.is_clear() else None


class _Scene:
    """A fitted template among the strokes around it."""

    def __init__(self, template: Template, pose: Pose, shape: Floats, near: Segments, work: Linework) -> None:
        self.template, self.pose, self.shape, self.work, self.near = template, pose, shape, work, near
        self.samples: Samples = template.samples
        self.slack = float(tolerance(pose.scale, work.pen))
        self.points = pose.apply(self.samples.at(shape))
        spans = self.samples.spans(self.points)
        self.weights, headings = np.abs(spans), unit(spans)
        self.feet, chosen = nearest_feet(near, self.points, headings, self.slack)
        self.owner, self.gaps = near.owner[chosen], np.abs(self.feet - self.points)
        self.aligned = np.abs((headings * unit(near.step[chosen]).conj()).imag) < ALIGNED_SINE
        role, part = self.samples.role, self.samples.part
        self.covered = (self.gaps <= self.slack * np.where(role == WIRE, WIRE_TOLERANCES, 1)) & self.aligned
        shares = self._shares(self.covered)
        self.present = (role == BODY) | (shares[part] >= PRESENT_COVER)
        self.body = self.present & (role <= EXTRA)
        self.wires = len(np.unique(part[self.present & (role == WIRE)]))

    @cached_property
    def figure(self) -> Figure:
        return self.template.figure(self.shape)

    @cached_property
    def fills(self) -> shapely.Geometry:
        """What the fills nearby cover of the figure's box."""
        near, (left, top, right, bottom) = np.unique(self.near.owner), box_of(self.points)
        areas = [self.work.area(number) for number in near[self.work.filled[near]].tolist()]
        box = shapely.box(left - 1, top - 1, right + 1, bottom + 1)
        return shapely.union_all(shapely.intersection(areas, box)) if areas else NOTHING

    def _shares(self, covered: Mask) -> Floats:
        part = self.samples.part
        return np.bincount(part, self.weights * covered) / (np.bincount(part, self.weights) + 1e-9)

    def is_drawn(self) -> bool:
        template, role, work = self.template, self.samples.role, self.work
        blank = (role == BLANK) & self.aligned & (self.gaps < max(BLANK_PENS * work.pen, BLANK_TOLERANCES * self.slack))
        if self.wires < template.wired or (self._shares(blank) > BLANK_COVER).any():
            return False
        # Where strokes meet or bend sharply, the ink has no direction.
        covered = self.covered | (self.gaps <= np.where(self.samples.smooth, 0.5 * work.pen, self.slack))
        body = role == BODY
        mean_gap = np.average(self.gaps[body], weights=self.weights[body])
        if template.source and mean_gap > OWN_GAP_UNITS * self.pose.scale:
            return False
        if template.source and not self.fills.is_empty:
            covered |= shapely.contains_xy(self.fills, self.points.real, self.points.imag)
        self.cover = float(np.average(covered[body], weights=self.weights[body]))
        major = np.bincount(self.samples.part, self.weights * body) > MINOR_UNITS * self.pose.scale
        if self.cover < LEAST_COVER or (self._shares(covered)[major] < LEAST_PART_COVER).any():
            return False
        return bool(template.source) or self._arcs_bend()

    def _arcs_bend(self) -> bool:
        """A shallow arc lies within the tolerance of a straight line, and must not be taken for one."""
        for number, part in enumerate(self.figure.body):
            if isinstance(part, Arc):
                inner = np.flatnonzero(self.samples.part == number)[1:-1]
                three = inner[[0, len(inner) // 2, -1]]
                drawn, seen = ((z[1] - z[0]) * unit(z[2] - z[0]).conj() for z in (self.points[three], self.feet[three]))
                if seen.imag / drawn.imag < LEAST_BEND:
                    return False
        return True

    def is_clear(self) -> bool:
        template, work, slack = self.template, self.work, self.slack
        figure = self.figure
        drawn = [*figure.body, *figure.extras]
        self.parts = tuple(drawn[i] for i in np.unique(self.samples.part[self.body]))
        points = self.points[self.body]
        self.hull = hull_of(points)
        if not template.lettered:
            texts = work.writing.areas[work.writing.index.near(box_of(points))]
            if shapely.contains(self.hull, shapely.centroid(texts)).any():
                return False
        solid = area_of([self.pose.place(part) for part in self.parts if isinstance(part, Fill)])
        if not self._fills_agree(solid):
            return False

        centre = complex(points.mean())
        halo = HALO_UNITS * self.pose.scale
        around = self.near.within(centre, float(np.abs(points - centre).max()) + halo)
        spots, segment, lengths = around.samples(slack / SAMPLES_PER_TOLERANCE)
        present, owner = np.unique(around.owner[segment], return_inverse=True)
        outline = self.samples[self.body].segments(points)
        feet, nearest = nearest_feet(outline, spots, unit(around.step[segment]), 0.0)
        to_body = np.abs(feet - spots)
        if not solid.is_empty:
            to_body[shapely.contains_xy(solid, spots.real, spots.imag)] = 0
        rim = Segments.of([shapely.get_coordinates(self.hull) @ (1, 1j)])
        to_hull = np.abs(nearest_feet(rim, spots, spots, 0.0)[0] - spots)
        to_hull[shapely.contains_xy(self.hull, spots.real, spots.imag)] = 0
        on_body = to_body <= slack
        loose = ~on_body & (self._wire_rays().distances(spots) > WIRE_TOLERANCES * slack)
        loose &= ~work.specks[present[owner]]

        def total(chosen: Mask) -> Floats:
            return np.bincount(owner[chosen], lengths[chosen], len(present)).astype(np.float64)

        inside, length = total(loose & (to_hull == 0)), float(self.weights[self.body].sum())
        touching = total(to_body <= max(work.pen, TOUCH_TOLERANCES * slack)) > 0
        strays = touching & (total(loose & (to_hull < halo)) > STRAY_TOLERANCES * slack)
        if inside.sum() > template.clutter * length or strays.sum() > template.strays + MORE_STRAYS:
            return False
        self.crowded = bool(strays.sum() > template.strays)
        kept = on_body | (to_hull <= slack) if template.detailed else on_body
        self.cuts = bool(figure.wires or template.source)
        overhang = np.minimum(OVERHANG * work.lengths[present], slack if self.cuts else np.inf)
        whole = (total(kept) > 0) & (work.lengths[present] - total(kept) <= overhang + ROUNDING_PX)
        # A wire's stub or a junction dot may lie wholly within the tolerance.
        whole &= total(to_hull <= TOUCH_TOLERANCES * slack) >= WITHIN_HULL * total(kept)
        # Two parts that lie close together must not both be explained by one stroke.
        wanted = np.bincount(self.samples.part, self.weights * (self.samples.role == BODY))
        own_ink = np.bincount(outline.owner[nearest[on_body]], lengths[on_body], len(wanted))
        if not template.source and (own_ink < LEAST_OWN_INK * wanted - CORNER_LOSS_PENS * work.pen).any():
            return False
        if solid.is_empty and not template.detailed:  # a blot on one copy must not get into the block
            whole &= ~(work.filled & work.specks)[present]
        if template.source:  # its leads run on into wires, which must keep their ends
            tips = shapely.points(work.ends[present].real, work.ends[present].imag)
            whole &= shapely.dwithin(self.hull, tips, LEAD_PENS * work.pen).all(axis=1) | work.filled[present]
        self.whole, self.length = present[whole], length
        others = self.near[~np.isin(self.near.owner, self.whole)]
        tips = self.feet[np.flatnonzero(self.samples.tips)[:2]]
        if (others[~work.specks[others.owner]].distances(tips) > work.pen).sum() < template.free_ends:
            return False
        if (others.distances(self.pose.apply(np.array(figure.rests, complex))) > REST_HALOS * halo).any():
            return False
        self.misfit = float(np.average(np.minimum(self.gaps / slack, 1)[self.body], weights=self.weights[self.body]))
        explained = min(length, float(lengths[on_body].sum())) * self.cover * (1 - SUPPORT_LOSS * self.misfit)
        self.support = explained - float(inside.sum()) * (not template.detailed)
        return True

    def _fills_agree(self, solid: shapely.Geometry) -> bool:
        if solid.is_empty and self.fills.intersection(self.hull).area <= SLIGHT_FILL * self.hull.area:
            return True
        # Blots on the strokes, and a fill's edge, say nothing.
        part = np.unique(self.samples.part[self.body], return_inverse=True)[1]
        edges = shapely.simplify(shapely.linestrings(pairs_of(self.points[self.body]), indices=part), FLATNESS_PX)
        inked = shapely.buffer(edges, BLOT_PENS * self.work.pen, quad_segs=2, cap_style="square")
        open_area = self.hull.difference(shapely.union_all(inked))
        differing = shapely.union_all([self.fills.difference(solid), solid.difference(self.fills)])
        return bool(differing.intersection(open_area).area <= FILL_MISMATCH * open_area.area)

    def _wire_rays(self) -> Segments:
        """The wires that are there, drawn on through the surroundings."""
        tips = self.points[self.present & (self.samples.role == WIRE) & self.samples.tips].reshape(-1, 2)
        return Segments(tips[:, 0], 3 * (tips[:, 1] - tips[:, 0]), np.arange(len(tips)))

    def match(self) -> Match | None:
        stretches = {}
        on_others = self.body & self.covered & ~np.isin(self.owner, self.whole) & ~self.work.filled[self.owner]
        on_others &= self.cuts
        for other in np.unique(self.owner[on_others]).tolist():
            low, high = _extent(self.work[other], self.feet[on_others & (self.owner == other)])
            if high - low > self.slack and (on_others & (self.owner == other)).sum() > 2:
                stretches[other] = low, high
        strokes = self.whole[~self.work.filled[self.whole]]
        extra = sum(high - low for low, high in stretches.values())
        least, most = (share * self.length for share in TRACED_LENGTHS)
        if self.work.lengths[self.whole].sum() + extra < least or self.work.lengths[strokes].sum() + extra > most:
            return None
        ends = self.work.ends[np.unique(self.near.owner)].ravel()
        wanted = self.pose.apply(np.array(self.figure.contacts, complex))
        contacts = ends[np.abs(ends - wanted[:, None]).argmin(axis=1)]
        if (np.abs(contacts - wanted) > CONTACT_TOLERANCES * self.slack).any():
            return None
        roughness = float(np.median(self.gaps[self.body]))
        confidence = self.cover * (1 - CONFIDENCE_LOSS * self.misfit)
        found = tuple(self.whole.tolist()), stretches, self.crowded, tuple(contacts.tolist())
        return Match(self.template, self.pose, self.parts, self.hull, *found, roughness, confidence, self.support)


def _extent(path: Spots, feet: Spots) -> tuple[float, float]:
    """How far along a path the first and the last of some points on it lie."""
    line = shapely.linestrings(path.real, path.imag)
    along = shapely.line_locate_point(line, shapely.points(feet.real, feet.imag))
    return float(along.min()), float(along.max())
