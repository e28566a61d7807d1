"""Items in groups: which are connected, who is in each, and the best of each."""

from itertools import pairwise

import numpy as np

from vectorize.core.arrays import Floats, Ints
from vectorize.core.compiled import helper, kernel


def connect(count: int, first: Ints, second: Ints) -> Ints:
    """Labels from 0 up, equal for the items that the pairs join. Groups are numbered by their first item."""
    labels, pairs = np.arange(count), np.array([first, second], np.int64)
    if pairs.size and not 0 <= pairs.min() <= pairs.max() < count:
        raise IndexError("a pair names an item that does not exist")
    _connect(labels, pairs)
    return labels


@kernel
def _connect(labels: Ints, pairs: Ints) -> None:
    for i in range(pairs.shape[1]):
        unite(labels, pairs[0, i], pairs[1, i])
    number_groups(labels)


@helper
def _root(parents: Ints, i: int) -> int:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


@helper
def unite(parents: Ints, a: int, b: int) -> None:
    """For kernels: join two groups of a forest in which each item starts as its own parent."""
    a, b = _root(parents, a), _root(parents, b)
    parents[max(a, b)] = min(a, b)


@helper
def number_groups(parents: Ints) -> None:
    """For kernels: turn that forest into labels from 0 up."""
    count = 0
    for i in range(len(parents)):  # a parent precedes its children, so it already holds its final label
        if parents[i] == i:
            parents[i] = count
            count += 1
        else:
            parents[i] = parents[parents[i]]


def members(labels: Ints) -> list[Ints]:
    """The indices that bear each label, by rising label."""
    order = np.argsort(labels, kind="stable")
    bounds = [0, *(np.flatnonzero(np.diff(labels[order])) + 1).tolist(), len(labels)]
    return [order[low:high] for low, high in pairwise(bounds)] if len(labels) else []


def cheapest(owners: Ints, costs: Floats) -> Ints:
    """For each owner that occurs, the index of its lowest cost."""
    order = np.lexsort((costs, owners))
    return order[np.diff(owners[order], prepend=-1) > 0]


def pair_off(first: Ints, second: Ints, costs: Floats) -> Ints:
    """The indices of the pairs that are taken, the cheapest first, if no item may be in two."""
    order, used, taken = np.argsort(costs, kind="stable"), set[int](), []
    for index, a, b in zip(order.tolist(), first[order].tolist(), second[order].tolist(), strict=True):
        if a not in used and b not in used:
            used.update((a, b))
            taken.append(index)
    return np.array(taken, np.int64)


def weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])
