"""Keeps track of which trials of a sweep are done, and of what they add up to."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._common._checks import FloatArray
from .grid import Grid
from .sums import Node, Statistics, join, statistics


class Span(NamedTuple):
    """`size` trials from `first`, at the point that has this seed."""

    seed: int
    first: int
    size: int


class Ledger:
    """Takes nodes in any order, and any number of times. Points are known by their seeds.

    It holds a few nodes for each point in progress, and one row for each finished point.
    """

    def __init__(self, grid: Grid, seed: int, trials: int) -> None:
        self.grid = grid
        self._trials = trials
        self._seeds = grid.seeds(seed)
        # A point that the grid holds twice has one seed, and is computed once.
        self._index = {key: index for index, key in enumerate(self._seeds)}
        self._nodes: dict[int, dict[int, Node]] = {}
        self._finished = np.zeros(len(grid), dtype=bool)
        self._rows = np.full((len(grid), len(Statistics._fields)), np.nan)
        self.total = len(self._index) * trials
        self.done = 0

    def index(self, seed: int) -> int:
        """The number of a point in the grid."""
        return self._index[seed]

    def add(self, seed: int, node: Node) -> None:
        """Counts a node, unless it is known already or reaches outside the sweep."""
        index = self._index.get(seed)
        if index is None or self._finished[index] or node.first + node.size > self._trials:
            return
        nodes = self._nodes.setdefault(seed, {})
        self.done += insert(nodes, node)
        if sum(held.size for held in nodes.values()) == self._trials:
            sums = functools.reduce(join, (nodes[first].sums for first in sorted(nodes)))
            self._rows[index] = statistics(sums, self._trials, self.grid[index].setup._scale)
            self._finished[index] = True
            del self._nodes[seed]

    def lacks(self, seed: int, node: Node) -> bool:
        """Whether any trial of a node is among those still to run."""
        index = self._index.get(seed)
        if index is None or self._finished[index]:
            return False
        end = min(node.first + node.size, self._trials)
        held = self._nodes.get(seed, {}).values()
        done = sum(max(min(end, n.first + n.size) - max(node.first, n.first), 0) for n in held)
        return done < end - node.first

    def missing(self) -> Iterator[Span]:
        """The trials still to run, in the grid's order."""
        for seed, index in self._index.items():
            if self._finished[index]:
                continue
            reached = 0
            for node in sorted(self._nodes.get(seed, {}).values()):
                if node.first > reached:
                    yield Span(seed, reached, node.first - reached)
                reached = node.first + node.size
            if reached < self._trials:
                yield Span(seed, reached, self._trials - reached)

    def arrays(self) -> dict[str, FloatArray]:
        """Each statistic, over (setup, receiver, theta, photons)."""
        rows = self._rows[[self._index[seed] for seed in self._seeds]]
        return {name: self.grid.arrange(rows[:, i]) for i, name in enumerate(Statistics._fields)}


def insert(nodes: dict[int, Node], node: Node) -> int:
    """Puts a node among others, keyed by first trial, and returns how many of its trials are new.

    Two halves are joined at once, so the same trials always end as the same nodes.
    """
    new = node.size
    for held in list(nodes.values()):
        if held.first < node.first + node.size and node.first < held.first + held.size:
            if held.size >= node.size:
                return 0
            new -= nodes.pop(held.first).size
    while (other := nodes.get(node.first ^ node.size)) and other.size == node.size:
        del nodes[other.first]
        left, right = sorted((node, other))
        node = Node(left.first, 2 * left.size, join(left.sums, right.sums))
    nodes[node.first] = node
    return new
