"""Regular graphs that mix fast, built anew or edited with few changes.

Plugs are numbered from 0. An edge is (sender, receiver), and an undirected link is two edges.
A random regular graph is nearly always as well mixed as any can be (Friedman's theorem), so the
method is to draw one, measure it, and draw again if it falls short.
"""

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from plugmesh.fleet.graph_measures import (
    Edge,
    adjacency,
    cut_off_plugs,
    second_eigenvalue,
    second_modulus,
)
from plugmesh.fleet.wiring import DeadEndError, Wiring

_MAX_DRAWS = 200
# An edit is tried in several ways, in as many as this work allows.
_EDIT_BUDGET_EDGES = 400_000
_EDIT_TRIES = (3, 40)


def eigenvalue_bound(degree: int) -> float:
    """Ramanujan's bound, which no large graph can beat, and a little more."""
    return 2 * math.sqrt(max(0, degree - 1)) + 0.1


def feasible_degree(n: int, degree: int, directed: bool = False) -> int:
    """No plug has more than n - 1 neighbours, and undirected pairs do not connect a fleet."""
    return min(n - 1, degree if directed else max(2, degree))


def mixing_rate(n: int, edges: Sequence[Edge]) -> float:
    """See `FleetShape.mixing_rate`. It is 0 for a complete graph and 1 for a split one."""
    return second_modulus(adjacency(n, edges), kept_shares=1)


def regular_graph(n: int, degree: int, seed: int, directed: bool = False) -> list[Edge]:
    """A connected graph of `feasible_degree`, within `eigenvalue_bound` if any such graph is.

    Undirected, with n × degree odd, one plug has one neighbour more.
    """
    if n < 1 or degree < 1:
        raise ValueError(f"a graph needs a plug and a degree of at least 1, not {n} and {degree}")
    degree = feasible_degree(n, degree, directed)
    if degree == n - 1:
        return [(one, other) for one in range(n) for other in range(n) if one != other]
    if degree == (1 if directed else 2):
        ring = [(plug, (plug + 1) % n) for plug in range(n)]
        return ring if directed else sorted(ring + [edge[::-1] for edge in ring])

    drawn = islice(_random_graphs(n, degree, directed, random.Random(seed)), _MAX_DRAWS)
    return _first_within_bound(n, degree, drawn)[0]


def edited_graph(
    n: int,
    degree: int,
    seed: int,
    directed: bool,
    old_plugs: Sequence[int],
    old_edges: Sequence[Edge],
) -> list[Edge]:
    """The old graph, changed to hold plugs 0 to n - 1. Old plugs numbered n or more are leaving.

    Each plug that joins or leaves changes the neighbours of at most 2 × degree others. That
    promise outranks the eigenvalue bound, since a changed plug needs a new config.
    """
    leaving = [plug for plug in old_plugs if plug >= n]
    joining = sorted(set(range(n)).difference(old_plugs))
    staying = {plug for plug in old_plugs if plug < n}
    allowed = 2 * degree * (len(leaving) + len(joining))
    if not staying or feasible_degree(n, degree, directed) == n - 1:
        return regular_graph(n, degree, seed, directed)

    # A newcomer takes a leaver's place where it can, which keeps the graph's shape.
    heir = dict(zip(leaving, joining, strict=False))
    plugs = [heir.get(plug, plug) for plug in old_plugs]
    edges = [(heir.get(one, one), heir.get(other, other)) for one, other in old_edges]
    degree = feasible_degree(n, degree, directed)
    rng = random.Random(f"{seed} {len(old_plugs)} {n}")
    fewest, most = _EDIT_TRIES
    tries = min(most, max(fewest, _EDIT_BUDGET_EDGES // (n * degree)))

    candidates: list[tuple[int, list[Edge]]] = []
    for _ in range(tries if len(leaving) != len(joining) else 1):
        with suppress(DeadEndError):
            wiring = Wiring(plugs, edges, degree, directed, rng)
            for plug in leaving[len(heir) :]:
                wiring.remove(plug)
            for plug in joining[len(heir) :]:
                wiring.add(plug)
            edited = wiring.edges()
            candidates.append((len(rewired_plugs(old_edges, edited) & staying), edited))
    candidates.sort(key=lambda candidate: candidate[0])
    modest = [edited for changed, edited in candidates if changed <= allowed]

    best, eigenvalue = _first_within_bound(n, degree, iter(modest or [c[1] for c in candidates]))
    # After so many edits that every plug may change, a fresh graph breaks no promise.
    drifted = eigenvalue > eigenvalue_bound(degree) and degree > 1
    if math.isinf(eigenvalue) or (drifted and len(staying) <= allowed):
        return regular_graph(n, degree, seed, directed)
    return best


def rewired_plugs(old_edges: Sequence[Edge], new_edges: Sequence[Edge]) -> set[int]:
    return {plug for edge in set(old_edges).symmetric_difference(new_edges) for plug in edge}


def _random_graphs(n: int, degree: int, directed: bool, rng: random.Random) -> Iterator[list[Edge]]:
    while True:
        with suppress(DeadEndError):
            yield Wiring(range(n), (), degree, directed, rng).edges()


def _first_within_bound(
    n: int, degree: int, graphs: Iterator[list[Edge]]
) -> tuple[list[Edge], float]:
    """Or else the best, with its second eigenvalue modulus: infinite if none is connected."""
    best: tuple[list[Edge], float] = ([], math.inf)
    for edges in graphs:
        graph = adjacency(n, edges)
        if cut_off_plugs(graph):
            continue
        eigenvalue = second_eigenvalue(graph)
        if eigenvalue <= eigenvalue_bound(degree):
            return edges, eigenvalue
        if eigenvalue < best[1]:
            best = (edges, eigenvalue)
    return best
