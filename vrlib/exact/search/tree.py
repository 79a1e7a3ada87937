"""The branching tree over each group's assignments of levels to users.

An *assignment* gives each user of one group a level. A *node* stands for the set of assignments
that agree with the decisions taken so far, and is *complete* when only one is left. The tree keeps
its leaves alone. Between them they hold every assignment that may still be optimal.

Only assignments in which each stream has a *host*, a receiver who requires its level, are kept.
Lowering any other stream to its highest requirement saves load and adds no transcoding. If
it lands on a level that is sent already, the two merge: one stream to both audiences can use the
airtime of both, so it costs at most what they did.

Shapes: G groups, K users, R levels that someone requires, N nodes and S sets of receivers.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from vrlib.model.problems import Levels, Problem


class Tree:
    """The leaves of all groups, in order of group.

    Attributes:
        group: Each node's group, (N,).
        allowed: Whether the node may still send each user each level, (N, K, R). A user with one
            level left is *placed*.
        is_open: The levels that are certainly sent, (N, R). A level that is allowed to someone
            but not open is undecided.
        receivers: Every set of placed users that some node has had on one level, (S, K).
        sets: The row of `receivers` on each level of each node, (N, R).
        size: At least the number of assignments in each node, (N,). It is 1 if that is complete.
    """

    def __init__(self, problem: Problem) -> None:
        required = problem.required[..., None]
        self.channel = problem.channel
        self._levels = problem.levels
        self._hosts = required == problem.levels
        self._loads = problem.sizes[:, None] * problem.tile_load[:, problem.levels]
        steps = problem.sizes[:, None, None] * problem.steps_down(problem.levels, required)
        self._transcode_powers = (
            steps * problem.step_energy[:, None] / problem.scenario.frame_duration
        )
        self.receivers = np.zeros((0, len(problem.step_energy)), dtype=bool)
        self._row_of: dict[bytes, int] = {}
        none_open = np.zeros(self._loads.shape, dtype=bool)
        self._store(self._nodes(np.arange(len(problem.groups)), problem.useful_levels, none_open))

    def costs(self, unit_costs: NDArray, alone: NDArray) -> NDArray:
        """A lower bound (N,) in watts on Σ load·c_A + transcoding, over each node's assignments.

        `unit_costs` (S,) bounds c_A for each set of receivers, and `alone` (K,) for each user.
        A set costs at least what a part of it does. So a stream is charged for the users placed on
        it so far, and if it is open, at least for the cheapest user who could be its host.
        """
        cheapest_host = np.where(self._hosts, alone[:, None], np.inf).min(1)
        at_least = np.where(self.is_open, cheapest_host[self.group], 0)
        per_nat = np.maximum(unit_costs[self.sets], at_least)
        return np.einsum("nr,nr->n", per_nat, self._loads[self.group]) + self._least_transcoding

    def split(self, nodes: NDArray, dearness: NDArray) -> bool:
        """Replace each incomplete one of these nodes by its children, and say if there was any.

        A node first decides its highest undecided level: open, or closed to all. After the last of
        those it places its unplaced user of the greatest `dearness` (K,), in every way.
        """
        nodes = nodes[self.size[nodes] > 1]
        if not len(nodes):
            return False
        undecided = self.allowed[nodes].any(1) & ~self.is_open[nodes]
        by_level = undecided.any(1)
        deciding, placing = nodes[by_level], nodes[~by_level]
        highest = _only_the_largest(undecided[by_level] * self._levels)
        group, allowed = self.group[deciding], self.allowed[deciding]
        opened = group, allowed, self.is_open[deciding] | highest
        closed = group, allowed & ~highest[:, None], self.is_open[deciding]
        dearest = _only_the_largest(np.where(self.allowed[placing].sum(2) > 1, dearness, -1))
        children = zip(opened, closed, self._placed(placing, dearest), strict=True)
        self._replace(nodes, *map(np.concatenate, children))
        return True

    def list_groups(self, most: int) -> None:
        """Complete every node of the groups that have at most so many assignments left."""
        is_few = np.bincount(self.group, self.size) <= most
        if len(nodes := np.flatnonzero(is_few[self.group] & (self.size > 1))):
            self._replace(nodes, *self._placed(nodes, self.allowed[nodes].sum(2) > 1))

    def keep(self, wanted: NDArray[np.bool_]) -> None:
        """Drop the other nodes, except in a group that would be left with none."""
        emptied = np.bincount(self.group, wanted) == 0
        self._store([field[wanted | emptied[self.group]] for field in self._fields])

    def selection(self, nodes: NDArray) -> Levels:
        """The levels (G, K) of one node in each group. An unplaced user gets their lowest."""
        allowed = self.allowed[nodes]
        return (self._levels[allowed.argmax(2)] * allowed.any(2)).astype(np.int8)

    def _placed(self, nodes: NDArray, users: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """`group`, `allowed` and `is_open` for every way to place `users` (n, K) in `nodes` (n,).

        The ways are counted like numbers, with one digit for each user.
        """
        bases = np.where(users, self.allowed[nodes].sum(2), 1)
        strides = bases.cumprod(1) // bases
        parent = np.repeat(np.arange(len(nodes)), bases.prod(1))
        number = np.arange(len(parent)) - parent.searchsorted(parent)
        digits = number[:, None] // strides[parent] % bases[parent]
        allowed = self.allowed[nodes[parent]]
        allowed &= (allowed.cumsum(2) == digits[..., None] + 1) | ~users[parent, :, None]
        return self.group[nodes[parent]], allowed, self.is_open[nodes[parent]]

    def _replace(self, nodes: NDArray, group: NDArray, allowed: NDArray, is_open: NDArray) -> None:
        pairs = zip(self._nodes(group, allowed, is_open), self._fields, strict=True)
        self._store([np.concatenate([new, np.delete(old, nodes, 0)]) for new, old in pairs])

    def _nodes(self, group: NDArray, allowed: NDArray, is_open: NDArray) -> list[NDArray]:
        """The fields of these nodes, but for those that hold no assignment."""
        choices = allowed.sum(2)
        placed = allowed & (choices == 1)[..., None]
        is_open = is_open | placed.any(1)
        hosts = self._hosts[group]
        everyone_fits = ((choices > 0) == hosts.any(2)).all(1)
        valid = everyone_fits & ((allowed & hosts).any(1) | ~is_open).all(1)
        group, allowed, choices = group[valid], allowed[valid], choices[valid]
        cheapest = np.where(allowed, self._transcode_powers[group], np.inf).min(2)
        transcoding = cheapest.sum(1, where=choices > 0)
        size = np.exp(np.log(np.maximum(choices, 1)).sum(1).clip(max=100))  # never infinite
        return [group, allowed, is_open[valid], self._rows(placed[valid]), size, transcoding]

    def _rows(self, placed: NDArray) -> NDArray:
        """From (n, K, R) to rows (n, R) of `receivers`, which grows by the sets that are new."""
        sets = np.ascontiguousarray(placed.swapaxes(1, 2)).reshape(-1, placed.shape[1])
        keys = sets.view(f"V{sets.shape[1]}").ravel().tolist()  # each set as bytes
        new = [key for key in dict.fromkeys(keys) if key not in self._row_of]
        self._row_of.update(zip(new, itertools.count(len(self._row_of))))
        added = np.frombuffer(b"".join(new), dtype=bool).reshape(-1, sets.shape[1])
        self.receivers = np.concatenate([self.receivers, added])
        return np.fromiter(map(self._row_of.get, keys), int).reshape(-1, placed.shape[2])

    def _store(self, fields: list[NDArray]) -> None:
        order = np.argsort(fields[0], kind="stable")
        self._fields = [field[order] for field in fields]
        self.group, self.allowed, self.is_open, self.sets, self.size = self._fields[:5]
        self._least_transcoding = self._fields[5]


def _only_the_largest(values: NDArray) -> NDArray[np.bool_]:
    """Mark one largest entry in each row of (n, m)."""
    return np.arange(values.shape[1]) == values.argmax(1)[:, None]
