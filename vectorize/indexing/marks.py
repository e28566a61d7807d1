"""Rules and baselines as points, and the affine map that lays one page's on another's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from vectorize.core.arrays import Floats, Ints, Mask, Points, spread
from vectorize.geometry.boxes import Boxes, centres, corners, heights, sizes_of, widths
from vectorize.indexing.page_layout import PageLayout

LEVEL, UPRIGHT, BASELINE = 0, 1, 2  # the kinds of mark
STEP_HEIGHTS = 0.5
MOST_STEPS = 1500  # along the longer side of the extent
APART_PX = 1e12  # puts each kind of mark on a plane of its own, so that one tree holds them all
REACHES = (4.0, 2.5, 1.5, 1.0)  # in tolerances, within which marks attract in each round of a fit
STIFFNESS = 0.05  # against stretch and shear, as a share of the pull of the marks

Fit = Floats
"""Two rows of three terms, or a stack of such."""


def mapped(fit: Fit, points: Points) -> Points:
    return points @ np.swapaxes(fit[..., :2], -1, -2) + fit[..., None, :, 2]


def mapped_boxes(fit: Fit, boxes: Boxes) -> Boxes:
    points = mapped(fit, corners(boxes))
    return np.concatenate([points.min(axis=-2), points.max(axis=-2)], axis=-1)


def zoom_of(fit: Fit) -> Floats:
    return np.sqrt(np.abs(np.linalg.det(fit[..., :2])))


def inverse(fit: Fit) -> Fit:
    return np.linalg.inv(np.vstack([fit, (0, 0, 1)]))[:2]


@dataclass(frozen=True)
class Marks:
    points: Points
    kinds: Ints
    step: float

    @classmethod
    def of(cls, layout: PageLayout, rules: Boxes, lines: Mask) -> "Marks":
        """On these rules, once where several coincide, and on these lines' baselines."""
        step = max(STEP_HEIGHTS * layout.height, sizes_of(layout.extent).max() / MOST_STEPS)
        strings = layout.strings.only(np.flatnonzero(lines))
        boxes = np.vstack([rules, strings.boxes])
        kinds = np.append(np.where(heights(rules) > widths(rules), UPRIGHT, LEVEL), np.full(len(strings), BASELINE))
        middles = centres(boxes)
        middles[len(rules) :, 1] = strings.levels
        spans = sizes_of(boxes) * np.eye(2)[1 * (kinds == UPRIGHT)]
        counts = np.ceil(spans.sum(axis=1) / step).astype(np.int64).clip(1, MOST_STEPS)
        own = np.repeat(np.arange(len(boxes)), counts)
        points = middles[own] + spans[own] * ((spread(0 * counts, counts) + 0.5) / counts[own] - 0.5)[:, None]
        squares = (points - points.min(axis=0, initial=np.inf)) // step
        _, distinct = np.unique(3 * squares @ (1, 4 * MOST_STEPS) + kinds[own], return_index=True)
        return cls(points[distinct], kinds[own][distinct], step)

    def __len__(self) -> int:
        return len(self.kinds)

    def only(self, chosen: Mask | Ints) -> "Marks":
        return Marks(self.points[chosen], self.kinds[chosen], self.step)

    def some(self, most: int) -> "Marks":
        return self.only(np.linspace(0, len(self) - 1, min(most, len(self))).astype(np.int64))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(np.column_stack([self.points, APART_PX * self.kinds]), balanced_tree=False)

    def offsets(self, points: Points, kinds: Ints, reach: float) -> Points:
        """From each point to the nearest mark of its kind, or infinite if that is well beyond the reach."""
        places = np.concatenate([points, np.broadcast_to(APART_PX * kinds[:, None], (*points.shape[:-1], 1))], axis=-1)
        nearest = self._tree.query(places, distance_upper_bound=reach + self.step)[1]
        offsets = np.vstack([self.points, (np.inf, np.inf)])[nearest] - points
        along = np.eye(2)[1 * (kinds == UPRIGHT)]  # the rule goes on between its marks
        return np.sign(offsets) * (np.abs(offsets) - along * self.step).clip(0)

    def lie_on(self, other: "Marks", fit: Fit, tolerance: float) -> Floats:
        """For each mark, from 1 where the fit lays it on one of the other's to 0 at `tolerance` of its own pixels."""
        reach = tolerance * zoom_of(fit)
        offsets = other.offsets(mapped(fit, self.points), self.kinds, float(reach.max()))
        return (1 - (offsets**2).sum(axis=-1) / reach[..., None] ** 2).clip(0)

    def fitted_to(self, other: "Marks", fit: Fit, tolerance: float) -> Fit:
        """The fit refined by iterated closest points. A mark pulls only across its own line."""
        middle, size = self.points.mean(axis=0), max(float(self.points.std(axis=0).max()), tolerance)
        terms = np.column_stack([(self.points - middle) / size, np.ones(len(self))])
        fit = fit.copy()
        for reach in tolerance * float(zoom_of(fit)) * np.array(REACHES):
            offsets = other.offsets(mapped(fit, self.points), self.kinds, reach)
            weights = (1 - (offsets**2).sum(axis=1) / reach**2).clip(0) ** 2
            for axis in 0, 1:
                own = (weights > 0) & ((self.kinds == UPRIGHT) == (axis == 0))
                pulls = terms[own].T * weights[own]
                stiffness = np.diag([STIFFNESS, STIFFNESS, 0.0]) * weights[own].sum() + np.eye(3)
                change = np.linalg.solve(pulls @ terms[own] + stiffness, pulls @ offsets[own, axis])
                fit[axis] += (*change[:2] / size, change[2] - change[:2] @ middle / size)
        return fit
