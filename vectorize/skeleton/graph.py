"""The stroke graph: chains of sub-pixel centres and widths between ends and junctions.

The skeleton gives the topology only. Each centre is taken midway between the stroke's two edges.
"""

from dataclasses import dataclass

import numpy as np

from vectorize.arrays import Floats, Ints, Mask, Points, group_quantiles, offsets, owners, spread
from vectorize.ink.bitmap import Bitmap, Ink
from vectorize.skeleton.chains import Chains, follow_chains
from vectorize.skeleton.probe import depths, edges_across, rays
from vectorize.skeleton.thinning import thin

WIDEST_PENS = 6.0  # ink that is wider than this is no stroke
SPUR_PENS = 0.75  # a branch that stands out less than this from its stroke is a bump of the edge
FINE_SHARE = 0.15  # of the line work, that is thinner than the fine pen
SAMPLES_PER_PEN = 2.5


@dataclass(frozen=True)
class StrokeGraph:
    """Chain i has the samples from starts[i] to starts[i + 1], the first and last on its nodes."""

    points: Points
    widths: Floats
    normals: Points
    sure: Mask
    """False where a junction, an end or a blot bends the centre; the point is then the skeleton's."""
    starts: Ints
    nodes: Ints
    """For each chain, the numbers of its two nodes. They are equal for a ring or a dot."""
    degrees: Ints
    """For each chain, how many chains end at its two nodes: 0 for a dot, 1 for a free end, 2 for a ring."""
    chain_widths: Floats
    step: int
    """Skeleton pixels from one sample to the next."""
    fine_pen: float
    """The width of the sheet's thin lines, which sets the smallest detail."""

    def __len__(self) -> int:
        return len(self.nodes)


def trace_graph(ink: Ink) -> StrokeGraph:
    limit = WIDEST_PENS * ink.pen
    skeleton = thin(ink.bitmap)
    chains = follow_chains(skeleton)
    spots = chains.centres(np.arange(0, len(chains.pixels), len(chains.pixels) // 1000 + 1))
    across = rays(ink.bitmap, spots, limit).sum(axis=2).min(axis=1)
    fine = float(np.clip(np.quantile(across, FINE_SHARE), ink.pen / 3, ink.pen)) if len(spots) else ink.pen
    chains = _pruned(chains, skeleton, ink.bitmap, fine, limit)
    step = max(1, int(fine / SAMPLES_PER_PEN))
    first, last = chains.starts[:-1], chains.starts[1:] - 1
    starts = offsets((last - first + step - 1) // step + 1)
    chain = owners(starts)
    low, high = first[chain], last[chain]
    at = np.minimum(low + (np.arange(len(chain)) - starts[chain]) * step, high)

    span = max(3, round((fine + ink.pen) / 2))
    along = chains.centres(np.minimum(at + span, high)) - chains.centres(np.maximum(at - span, low))
    along[~along.any(axis=1), 0] = 1
    normals = along[:, ::-1] * (-1, 1) / np.hypot(*along.T)[:, None]
    points = chains.centres(at)
    reach = edges_across(ink, points, normals, limit)
    widths = reach.sum(axis=1)

    clear = np.ones(len(at), np.bool_)
    for end, node, distance in (0, first, at - low), (1, last, high - at):
        degree = chains.degrees[:, end]
        zone = np.where(degree == 1, 0.5, -1.0)
        zone[degree > 2] = depths(ink.bitmap, chains.centres(node[degree > 2]), limit) * 1.3 + 1
        clear &= distance > zone[chain]
    typical = group_quantiles(widths[clear], chain[clear], len(first), 0.4)
    typical = np.where(np.isnan(typical), group_quantiles(widths, chain, len(first), 0.2), typical)
    sure = (
        clear & (widths > 0) & (reach.max(axis=1, initial=0) < limit) & _even(widths, starts, chain, span / step, ink)
    )
    points += normals * ((reach[:, 1] - reach[:, 0]) / 2 * sure)[:, None]
    nodes = np.unique(chains.pixels[np.column_stack([first, last])], return_inverse=True)[1].reshape(-1, 2)
    return StrokeGraph(points, widths, normals, sure, starts, nodes, chains.degrees, typical, step, fine)


def _even(widths: Floats, starts: Ints, chain: Ints, pen_samples: float, ink: Ink) -> Mask:
    """Where the width agrees with the stroke's width round about: the median of five places, two pens apart."""
    stride = max(2, round(2 * pen_samples))
    index, low, high = np.arange(len(widths)), starts[chain], starts[chain + 1] - 1
    apart = np.minimum(stride, (high - low) // 6)
    middle = np.clip(index, low + 3 * apart, high - 3 * apart)
    a, b, c, d, e = (widths[middle + k * apart] for k in range(-2, 3))
    f, g = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    usual = np.maximum(np.minimum(e, f), np.minimum(np.maximum(e, f), g))
    off = np.abs(widths - usual)
    # Grey levels measure a width so well that a much smaller swelling already betrays a neighbour.
    noise = np.inf if ink.tone is None or not len(off) else 5 * float(np.quantile(off[:: len(off) // 5000 + 1], 0.75))
    return off <= min(max(noise, 0.3), 1.05) + 0.06 * usual


def _pruned(chains: Chains, skeleton: Bitmap, bitmap: Bitmap, pen: float, limit: float) -> Chains:
    """Erasing spurs from the skeleton and following it again rejoins the chains that they split."""
    for _ in range(2):  # a forked spur takes two rounds
        sizes = np.diff(chains.starts)
        twigs = np.flatnonzero((chains.degrees.min(axis=1) == 1) & (chains.degrees.max(axis=1) > 2) & (sizes < limit))
        free_first = chains.degrees[twigs, 0] == 1
        first, last = chains.starts[twigs], chains.starts[twigs + 1] - 1
        tips, roots = (
            chains.centres(np.where(free_first, first, last)),
            chains.centres(np.where(free_first, last, first)),
        )
        stands_out = np.hypot(*(tips - roots).T) + depths(bitmap, tips, limit) - depths(bitmap, roots, limit)
        spurs = stands_out < SPUR_PENS * pen + 0.5
        if not spurs.any():
            break
        pixels = chains.pixels[spread(first[spurs] + ~free_first[spurs], sizes[twigs[spurs]] - 1)]
        np.bitwise_and.at(skeleton.bits.reshape(-1), pixels >> 3, (~(1 << (pixels & 7))).astype(np.uint8))
        chains = follow_chains(skeleton)
    return chains
