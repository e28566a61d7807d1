"""Which edges carry arrowheads, filled or open."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vectorize.arrays import Ints, Mask, Points
from vectorize.layout.boxes import connect
from vectorize.model import Fill
from vectorize.recognize.network import Network, least, nearby
from vectorize.recognize.pieces import norms

BARB_DEGREES = (8.0, 62.0)  # from the shaft
BARB_PENS = (1.5, 24.0)
BARB_RATIO = 1.8  # of the longer barb to the shorter


@dataclass(frozen=True)
class Arrows:
    tips: Points
    sizes: np.ndarray
    shafts: Ints
    """The edge that carries each head."""
    barbs: Mask
    """For each edge, whether it is a part of an open head."""

    def edges(self, network: Network) -> Mask:
        """The barbs, and the shafts as far back as the next junction. No shape is made of these."""
        halves = np.flatnonzero(network.degrees[network.tails] == 2)
        halves = halves[np.argsort(network.tails[halves], kind="stable")]
        first, second = halves[::2] >> 1, halves[1::2] >> 1
        chains = connect(len(network), first, second)
        # A ring with an arrow on it, such as a sense of rotation, is still a ring.
        ring = np.bincount(chains[first], minlength=len(network)) == np.bincount(chains, minlength=len(network))
        return self.barbs | (np.isin(chains, chains[self.shafts]) & ~ring[chains])


def head_axes(heads: Sequence[Fill]) -> tuple[Points, Points]:
    """The tips of filled heads, and the middles of their bases."""
    corners = np.array([head.rings[0].points[:3] for head in heads]).reshape(-1, 3, 2)
    return corners[:, 0], corners[:, 1:].mean(axis=1)


def find_arrows(network: Network, tips: Points, bases: Points) -> Arrows:
    """`tips` and `bases` are those of the filled heads."""
    sizes = norms(tips - bases)
    head, edge, distances = nearby(network.index, network.lines, 0.75 * bases + 0.25 * tips, network.pen + 0.1 * sizes)
    nearest = least(head, distances)
    shafts, first, second = _open_heads(network)
    barbs = np.isin(np.arange(len(network)), np.concatenate([first, second]) >> 1)
    return Arrows(
        np.vstack([tips[head[nearest]], network.vertices[network.tails[first]]]),
        np.concatenate([sizes[head[nearest]], network.lengths[first >> 1]]),
        np.concatenate([edge[nearest], shafts]),
        barbs,
    )


def _open_heads(network: Network) -> tuple[Ints, Ints, Ints]:
    """The shaft and the two barbs, as half-edges from the tip, where short dead ends trail on both sides of an edge."""
    into, onto, turns = network.turns(np.ones(len(network), np.bool_))
    lengths, spreads = network.lengths[onto >> 1], 180 - np.abs(turns)
    barb = (network.degrees[network.tails[onto ^ 1]] == 1) & (spreads > BARB_DEGREES[0]) & (spreads < BARB_DEGREES[1])
    barb &= (lengths > BARB_PENS[0] * network.pen) & (lengths < BARB_PENS[1] * network.pen)
    left, right = (
        side[least(into[side], spreads[side])] for side in (np.flatnonzero(barb & (s * turns > 0)) for s in (1, -1))
    )
    shafts, on_left, on_right = np.intersect1d(into[left], into[right], return_indices=True)
    left, right = left[on_left], right[on_right]
    alike = np.abs(np.log(lengths[left] / lengths[right])) < math.log(BARB_RATIO)
    alike &= np.abs(spreads[left] - spreads[right]) < 25
    # Three short prongs are a crow's foot or a letter.
    alike &= (network.degrees[network.tails[shafts]] > 1) | (network.lengths[shafts >> 1] > 1.5 * lengths[left])
    return shafts[alike] >> 1, onto[left[alike]], onto[right[alike]]
