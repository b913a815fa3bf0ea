"""From a circuit's equations to state space, in arithmetic of many digits.

How many poles a circuit has depends on which sums cancel. In double precision a loop of capacitors
cannot be told from a tiny negative one, whose pole is far above the band.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ...common import Array
from .equations import Equations
from .listing import ONE, NotProved, Row

DIGITS = 80
MAX_STATES = 4000
MAX_LINES = 500
_CANCELLED = Decimal("1e-50")  # of its terms: a smaller sum is zero
_MAX_WORK = 3e7  # multiplications
_NO_SOLUTION = "its equations have no single solution, as when a part of it floats"


@dataclass(frozen=True)
class StateSpace:
    """dx/dt = a x + b u and y = c x + d u, where each u is its y after a delay."""

    a: Array
    b: Array
    c: Array
    d: Array
    rounding: Array  # a bound on the error of each entry of a
    delays: Array  # seconds

    def parts(self) -> Iterator["StateSpace"]:
        """Those with no feedback between them. Their poles together are the poles of the whole."""
        links = np.block([[self.a != 0, self.b != 0], [self.c != 0, self.d != 0]])
        for group in groups(links, "strong") if len(links) else ():
            x, u = group[group < len(self.a)], group[group >= len(self.a)] - len(self.a)
            xx, xu, ux, uu = (np.ix_(i, j) for i in (x, u) for j in (x, u))
            if len(x) or self.d[uu].any():
                yield StateSpace(
                    self.a[xx],
                    self.b[xu],
                    self.c[ux],
                    self.d[uu],
                    self.rounding[xx],
                    self.delays[u],
                )


def groups(links: Array, connection: str) -> list[Array]:
    """The indices in each "weak" or "strong" component of a graph."""
    count, labels = connected_components(csr_array(links), connection=connection)
    return [np.flatnonzero(labels == label) for label in range(count)]


def state_space(equations: Equations) -> StateSpace:
    """Each state that others fix becomes an unknown, and its constraint is differentiated.

    This is the shuffle algorithm (Luenberger, 1978).
    """
    rows = [{k: v for k, v in row.items() if v} for row in equations.rows.values()]
    states = [name for name in equations.rows if name[0] == "x"]
    if len(states) > MAX_STATES or len(equations.delays) > 2 * MAX_LINES:
        raise NotProved(f"it has over {MAX_STATES} capacitors and coils, or {MAX_LINES} T lines")
    waves, work = [f"u {name}" for name in equations.delays], _Work()
    if len({name for row in rows for name in row if name[0] not in "xdu"}) != len(rows) - len(
        states
    ):
        raise NotProved(_NO_SOLUTION)
    while True:
        solved, constraints = _eliminate(rows, {*states, *waves}, work)
        if not constraints:
            break
        if any(name[0] == "u" for row in constraints for name in row):
            raise NotProved("a source differentiates the wave of a T line")
        fixed, empty = _eliminate(constraints, set(), work)
        if empty:
            raise NotProved(_NO_SOLUTION)
        states = [name for name in states if name not in fixed]
        rows += [{f"d{name[1:]}": value for name, value in row.items()} for row in constraints]
    wanted = [f"d{name[1:]}" for name in states] + [f"y{name[1:]}" for name in waves]
    first, second = _substitute(solved, wanted, states + waves, work)
    whole, n = (first @ second).toarray(), len(states)
    if not np.isfinite(whole).all():
        raise NotProved("its values are beyond the range of floating point")
    rounding = 1e-15 * (abs(first[:n]) @ abs(second[:, :n])).toarray()
    delays = np.array(list(equations.delays.values()))
    return StateSpace(whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:], rounding, delays)


@dataclass
class _Work:
    done: int = 0

    def replace(self, row: Row, name: str, value: Row) -> None:
        """Put a variable's value in its place."""
        self.done += len(value)
        if self.done > _MAX_WORK:
            raise NotProved("its equations are too many and too closely coupled")
        factor = row.pop(name)
        for other, term in value.items():
            term *= factor
            if other not in row:
                row[other] = term
            elif abs(total := row[other] + term) > _CANCELLED * abs(term):
                row[other] = total
            else:
                del row[other]


def _eliminate(given: list[Row], known: set[str], work: _Work) -> tuple[dict[str, Row], list[Row]]:
    """Each unknown in terms of later ones and the known; and the rows that had no unknown left.

    The shortest row goes first, and gives its rarest unknown, which keeps the rows sparse.
    """
    rows = {i: dict(row) for i, row in enumerate(given)}
    unknowns = {i: dict.fromkeys(k for k in row if k not in known) for i, row in rows.items()}
    users: defaultdict[str, set[int]] = defaultdict(set)
    for i, names in unknowns.items():
        for name in names:
            users[name].add(i)
    queue = sorted((len(row), i) for i, row in rows.items())
    solved, left = dict[str, Row](), list[Row]()
    while queue:
        count, i = heapq.heappop(queue)
        if i not in rows or count != len(rows[i]):
            continue
        row, names = rows.pop(i), unknowns.pop(i)
        if not names:
            left.append(row)
            continue
        for name in names:
            users[name].remove(i)
        pivot = min(names, key=lambda name: (len(users[name]), -abs(row[name])))
        factor = -1 / row.pop(pivot)
        solved[pivot] = {name: factor * value for name, value in row.items()}
        for j in users.pop(pivot):
            work.replace(rows[j], pivot, solved[pivot])
            for name in names:
                if name in rows[j]:
                    unknowns[j][name] = None
                    users[name].add(j)
                else:
                    unknowns[j].pop(name, None)
                    users[name].discard(j)
            heapq.heappush(queue, (len(rows[j]), j))
    return solved, left


def _substitute(
    solved: dict[str, Row], wanted: list[str], known: list[str], work: _Work
) -> tuple[csr_array, csr_array]:
    """Two factors of the matrix from the known to the wanted.

    In a large macromodel every state sees every other through the ports. That last product is
    dense, so it is left to floating point.
    """
    shared = {name for row in solved.values() for name in row if name in solved}
    inner = [name for name in reversed(solved) if name in shared]
    for row in (solved[name] for name in inner):
        for name in [name for name in row if name in solved]:
            work.replace(row, name, solved[name])
    second = [solved[name] for name in inner] + [{name: ONE} for name in known]
    return _matrix([solved[name] for name in wanted], inner + known), _matrix(second, known)


def _matrix(rows: list[Row], columns: list[str]) -> csr_array:
    index = {name: i for i, name in enumerate(columns)}
    values = np.array([float(value) for row in rows for value in row.values()])
    places = np.array([index[name] for row in rows for name in row], int)
    starts = np.cumsum([0, *map(len, rows)])
    return csr_array((values, places, starts), shape=(len(rows), len(columns)))
