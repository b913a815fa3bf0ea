"""S of parts that are joined at nodes, by sparse elimination in wave variables.

The pins at one node are rotated into a common wave, and differences that the node shorts. Once a
node has all its pins, its common wave is left open. Each short or open takes one pin away:
S' = S + S[:, k] S[k, :] / (reflection - S[k, k]). Every stage is a passive network, so nothing
grows and no pivot is searched for. A pivot vanishes only for a lossless mode that no other pin can
reach, such as the current around a loop at 0 Hz, and that mode is left at rest.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..common import Array

Joined = tuple[Sequence[int], Array, Array]  # a part's nodes (n,), S (F, n, n) and ohms (n,)
_Pins = list[tuple[int, float]]  # the node of each, and its reference in siemens

_AT_REST = 1e-14  # a smaller pivot is rounding
_ENTRIES = 2**23  # complex numbers that are held at once
_HUB = 16  # a node with more blocks is not ranked again whenever one of them changes


@dataclass(frozen=True)
class _Step:
    """Makes a new block of one or two. The first blocks are the parts, and then the ports."""

    blocks: tuple[int, ...]
    sizes: tuple[int, ...]  # their pins
    rotation: Array  # orthogonal, from those pins to the ones that stay and then the ones that go
    reflections: tuple[int, ...]  # that end the pins that go, from the last one back


def connect(parts: Sequence[Joined], ports: Sequence[int], z0: Array) -> Array:
    """S (F, P, P) between the nodes `ports` and ground, on the real references z0 (P,) in ohms.

    Node 0 is ground. Ports may share a node, and so may the pins of one part.
    """
    steps = _plan(parts, ports, z0)
    shares = [_eliminate(blocks, steps) for blocks in _shares(parts, len(ports), steps)]
    return np.concatenate([np.moveaxis(s, 2, 0) for s in shares])


def sensitivities(parts: Sequence[Joined], ports: Sequence[int], z0: Array) -> Array:
    """(parts, F): how far an entry of the whole S can move, for a move of 1 in a part's entries.

    The arguments are those of `connect`. To first order dS = B^T dS_part A, where A holds the
    waves that reach the part for each port's drive, and B those of the transposed network.
    """
    steps = _plan(parts, ports, z0)

    def reaching(parts: Sequence[Joined]) -> Array:
        shares = _shares(parts, len(ports), steps)
        return np.hstack([_waves(blocks, steps)[: len(parts)] for blocks in shares])

    forward = reaching(parts)
    if all(abs(s - s.mT).max() < 1e-3 for s in {id(s): s for _, s, _ in parts}.values()):
        return forward**2
    return forward * reaching([(nodes, s.mT, ohms) for nodes, s, ohms in parts])


def _plan(parts: Sequence[Joined], ports: Sequence[int], z0: Array) -> list[_Step]:
    """Close the nodes in the order of least degree. A port is a through to a node below 0."""
    pins = [[*zip(nodes, 1 / np.asarray(ohms), strict=True)] for nodes, _, ohms in parts]
    pins += [[(node, 1 / z0[k]), (-1 - k, 1 / z0[k])] for k, node in enumerate(ports)]
    blocks: dict[int, _Pins] = dict(enumerate(pins))
    meeting: dict[int, set[int]] = defaultdict(set)  # the blocks at each node that is not closed
    steps: list[_Step] = []
    for block, own in blocks.items():
        for node in (node for node, _ in own if node > 0):
            meeting[node].add(block)

    def degree(node: int) -> int:
        return len({other for block in meeting[node] for other, _ in blocks[block] if other})

    def merge(*old: int) -> int:
        new, sizes = len(pins) + len(steps), tuple(len(blocks[block]) for block in old)
        own = [pin for block in old for pin in blocks.pop(block)]
        for node in {node for node, _ in own if node > 0}:
            meeting[node].difference_update(old)
            if meeting[node]:
                meeting[node].add(new)
            else:
                del meeting[node]
        blocks[new], rotation, reflections = _rotate(own, meeting)
        steps.append(_Step(old, sizes, rotation, reflections))
        return new

    def merge_all(some: list[int]) -> int:
        block = merge(*some[:2])
        for other in some[2:]:
            block = merge(block, other)
        return block

    queue = sorted((degree(node), node) for node in meeting)
    while queue:
        rank, node = heapq.heappop(queue)
        if node not in meeting:
            continue
        if degree(node) > rank:
            heapq.heappush(queue, (degree(node), node))
            continue
        for other, _ in blocks[merge_all(sorted(meeting[node]))]:
            if other > 0 and len(meeting[other]) <= _HUB:
                heapq.heappush(queue, (degree(other), other))
    merge_all([*blocks])
    return steps


def _rotate(pins: _Pins, unfinished: dict[int, set[int]]) -> tuple[_Pins, Array, tuple[int, ...]]:
    """The pins that stay, which is one for each unfinished node, and the figures of a `_Step`."""
    at_node = defaultdict(list)
    for k, (node, _) in enumerate(pins):
        at_node[node].append(k)
    eye, staying, rows, opens = np.eye(len(pins)), [], [], []
    shorts = [eye[k] for k in at_node.pop(0, [])]
    for node, (first, *others) in sorted(at_node.items(), reverse=True):
        common, siemens = eye[first], pins[first][1]
        for k in others:
            total = siemens + pins[k][1]
            old, new = (siemens / total) ** 0.5, (pins[k][1] / total) ** 0.5
            shorts.append(new * common - old * eye[k])
            common, siemens = old * common + new * eye[k], total
        if node < 0 or node in unfinished:
            staying.append((node, siemens))
            rows.append(common)
        else:
            opens.append(common)
    reflections = (-1,) * len(shorts) + (1,) * len(opens)
    return staying, np.reshape([*rows, *opens, *shorts], eye.shape), reflections


def _shares(parts: Sequence[Joined], ports: int, steps: list[_Step]) -> Iterator[list[Array]]:
    """The first blocks, each (n, n, F), for as many frequencies at a time as memory allows."""
    pins = [len(step.rotation) for step in steps]
    count = max(1, _ENTRIES // (4 * max(pins) ** 2 + 2 * sum(pins)))
    for start in range(0, len(parts[0][1]), count):
        blocks = [s[start : start + count].transpose(1, 2, 0) for _, s, _ in parts]
        yield (
            blocks + [np.broadcast_to(1 - np.eye(2)[..., None], (2, 2, blocks[0].shape[2]))] * ports
        )


def _eliminate(first: list[Array], steps: list[_Step], rows: list[Array] | None = None) -> Array:
    """S (P, P, F). `rows` gains the wave into each pin that goes, from those into the rest."""
    blocks, count = dict(enumerate(first)), first[0].shape[2]
    for new, step in enumerate(steps, len(first)):
        n, at = len(step.rotation), 0
        s = np.zeros((n, n, count), complex)
        for block, size in zip(step.blocks, step.sizes, strict=True):
            s[at : at + size, at : at + size] = blocks.pop(block)
            at += size
        turned = step.rotation @ s.view(float).reshape(n, 2 * n * count)
        s = (step.rotation @ turned.reshape(n, n, 2 * count)).view(complex)
        for reflection in step.reflections:
            pivot = reflection - s[-1, -1]
            row = s[-1, :-1] * (pivot.conj() * (1 / (pivot.real**2 + pivot.imag**2 + _AT_REST**2)))
            s = s[:-1, :-1] + s[:-1, -1:] * row
            if rows is not None:
                rows.append(row)
        blocks[new] = s
    return blocks.popitem()[1]


def _waves(first: list[Array], steps: list[_Step]) -> Array:
    """(blocks, F): the sum of the sizes of the waves into each first block, at the worst drive."""
    rows: list[Array] = []
    ports, _, count = _eliminate(first, steps, rows).shape
    last, sums = len(first) + len(steps) - 1, np.zeros((len(first), count))
    waves = {last: np.broadcast_to(np.eye(ports, dtype=complex)[..., None], (ports, ports, count))}
    for new, step in zip(range(last, 0, -1), reversed(steps), strict=False):
        a = waves.pop(new)
        for _ in step.reflections:
            a = np.concatenate([a, (rows.pop()[:, None] * a).sum(axis=0, keepdims=True)])
        a = np.tensordot(step.rotation.T, a, 1)
        for block, own in zip(step.blocks, np.split(a, step.sizes[:1]), strict=False):
            if block < len(first):
                sums[block] = abs(own).sum(axis=0).max(axis=0)
            else:
                waves[block] = own
    return sums
