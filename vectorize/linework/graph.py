"""Paths as the edges of a graph. Half-edge 2e runs along edge e from its start, and 2e + 1 back from its end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from vectorize.core.arrays import Ints, Mask, offsets, spread
from vectorize.geometry.entities import as_tuples
from vectorize.geometry.plane import Spots, pairs_of
from vectorize.linework.chains import across, chains
from vectorize.linework.paths import Paths
from vectorize.model import Point


@dataclass(frozen=True)
class Graph:
    edges: Paths
    vertices: Spots
    tails: Ints
    """The vertex that each half-edge leaves."""
    source: Ints
    """For each edge, the path that it was cut from."""

    @staticmethod
    def of(edges: Paths, source: Ints | None = None) -> "Graph":
        """Edges that meet where their ends are exactly equal."""
        vertices, tails = np.unique(edges.ends.ravel(), return_inverse=True)
        return Graph(edges, vertices, tails, np.arange(len(edges)) if source is None else source)

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def degrees(self) -> Ints:
        """For each half-edge, how many leave its vertex, itself included."""
        return np.bincount(self.tails)[self.tails]

    def starts_of(self, halves: Ints) -> Spots:
        return self.vertices[self.tails[halves]]

    def points(self, halves: Sequence[int]) -> Spots:
        """Along half-edges that follow one another."""
        runs = [self.edges[half >> 1][:: -1 if half & 1 else 1] for half in halves]
        return np.concatenate([runs[0][:1], *(run[1:] for run in runs)])

    def path(self, halves: Sequence[int]) -> tuple[Point, ...]:
        return as_tuples(pairs_of(self.points(halves)))

    def along(self, runs: Sequence[Sequence[int]]) -> tuple[Spots, Ints]:
        """The `points` of many runs of half-edges at once, and where those of each start."""
        firsts = offsets(np.array([*map(len, runs)], np.int64))
        halves = np.fromiter((half for run in runs for half in run), np.int64, firsts[-1])
        low, high, back = self.edges.starts[halves >> 1], self.edges.starts[(halves >> 1) + 1], halves & 1
        shared = np.ones(len(halves), np.int64)  # its first point, with the half-edge before
        shared[firsts[:-1]] = 0
        counts = high - low - shared
        places = np.repeat(np.where(back, high - 1, low), counts) + np.repeat(1 - 2 * back, counts) * spread(
            shared, counts
        )
        return self.edges.points[places], offsets(counts)[firsts]

    def paths(self, runs: Sequence[Sequence[int]]) -> list[tuple[Point, ...]]:
        """The `path` of each run."""
        points, starts = self.along(runs)
        every = as_tuples(pairs_of(points))
        return [every[low:high] for low, high in pairwise(starts.tolist())]

    def joints(self, styles: Sequence[object] = ()) -> tuple[Ints, Ints]:
        """The pairs of half-edges that leave a vertex alone, and whose sources have equal `styles`, if given."""
        halves = np.flatnonzero(self.degrees == 2)
        pairs = halves[np.argsort(self.tails[halves], kind="stable")].reshape(-1, 2)
        if len(styles):
            pairs = pairs[np.array([styles[a] == styles[b] for a, b in self.source[pairs >> 1].tolist()], np.bool_)]
        return pairs[:, 0], pairs[:, 1]

    def chains(self, styles: Sequence[object] = ()) -> Iterator[list[int]]:
        """The half-edges from each end, junction or change of style to the next."""
        return chains(range(2 * len(self)), across(*self.joints(styles)))

    def merged(self, styles: Sequence[object] = ()) -> "Graph":
        """With each chain as one edge, whose source is that of its first."""
        found = list(self.chains(styles))
        return Graph.of(Paths(*self.along(found)), self.source[[chain[0] >> 1 for chain in found]])

    def passages(self, usable: Mask) -> tuple[Ints, Ints]:
        """Each way from the half-edge of a usable edge on to another."""
        halves = np.flatnonzero(np.repeat(usable, 2))
        leaving = halves[np.argsort(self.tails[halves], kind="stable")]
        counts = np.bincount(self.tails[halves], minlength=len(self.vertices))
        heads = self.tails[halves ^ 1]
        into, onto = np.repeat(halves, counts[heads]), leaving[spread(offsets(counts)[heads], counts[heads])]
        return into[onto != into ^ 1], onto[onto != into ^ 1]

    def without_dead_ends(self, usable: Mask) -> Mask:
        left, pairs = np.flatnonzero(usable), self.tails.reshape(-1, 2)
        while True:
            kept = (np.bincount(pairs[left].ravel(), minlength=len(self.vertices))[pairs[left]] > 1).all(axis=1)
            if kept.all():
                return np.isin(np.arange(len(self)), left)
            left = left[kept]
