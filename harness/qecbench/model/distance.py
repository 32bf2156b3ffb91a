"""The fewest faults that flip an observable and no detector: of a code, or of any problem.

Budgets are counted in steps and the random numbers are fixed, so every machine finds the same.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from scipy import sparse

from qecbench.digests import digest_of
from qecbench.model.matrices import Indices, Matrix, from_ones, parity, weights

if TYPE_CHECKING:
    from qecbench.model.code import Code
    from qecbench.model.problem import Problem

Faults: TypeAlias = tuple[int, ...]

# The steps of a search at effort 1. Python takes about ten million a second.
WITNESS_STEPS, PROOF_STEPS = 10_000_000, 100_000_000
# The effort of the searches that nobody asked for. It proves the distance of the gross code.
QUICK = 0.4
# A descent looks at this many faults near its error, and ends after this many vain looks.
NEARBY, PATIENCE = 200, 12
# What `shortfall` has found, by a digest of the faults, which are the same at every rate.
_WEIGHTS: dict[str, int] = {}


@dataclass(frozen=True)
class Lightest:
    """The lightest undetected logical error that a search found.

    Attributes:
        weight: its weight, which is an upper bound on the distance.
        at_least: a proven lower bound on the distance.
        witness: the error. For a code, these are the columns of its ones in the form [X | Z].

    Example:
        >>> found = qecbench.lightest_logical(qecbench.code("bb:144"), effort=0.02)
        >>> found.at_least < found.weight == len(found.witness) == 12, found.exact
        (True, False)
    """

    weight: int
    at_least: int
    witness: Faults

    @property
    def exact(self) -> bool:
        """Whether `weight` is proven to be the distance."""
        return self.at_least == self.weight


def lightest_logical(code: Code, *, effort: float = 1, hurried: bool = False) -> Lightest:
    """Search for a code's distance, whatever distance it states.

    Args:
        code: any stabilizer code.
        effort: scales the search, which takes about 20 s at most at 1.
        hurried: stop as soon as a proof of the distance is out of reach.

    Example:
        >>> found = qecbench.lightest_logical(qecbench.code("bb:72"))
        >>> found.weight, found.exact
        (6, True)
    """
    paulis, parts = _parts_of_code(code)
    found = _lightest(parts, effort, hurried)
    assert found is not None  # a code has logical operators
    operator = _products([found.witness], paulis)
    return Lightest(int(_qubits(operator)[0]), found.at_least, tuple(operator.indices.tolist()))


def light_logicals(code: Code, *, slack: int = 1, effort: float = 1) -> Matrix:
    """Distinct logical operators of low weight, as rows [X | Z], with the lightest first.

    They are a sample, and the lightest may be heavier than the distance.

    Args:
        code: any stabilizer code.
        slack: how much heavier than the lightest they may be. The X and the Z operators of a CSS
            code are each held against the lightest of their own kind.
        effort: scales the search, which takes about a second at most at 1.

    Example:
        >>> qecbench.light_logicals(qecbench.code("steane"), slack=0).shape
        (14, 14)
    """
    (paulis, parts), blocks = _parts_of_code(code), []
    for part in parts:
        enough = 100 * (len(part.faults) + 20) ** 2
        part.sample(effort * min(WITNESS_STEPS / len(parts), enough), slack)
        if part.found:
            operators = _products(sorted(part.found), paulis)
            sizes, ones = _qubits(operators), _rows(operators)
            kept = np.flatnonzero(sizes <= sizes.min() + slack)
            blocks.append(operators[list({ones[i]: i for i in kept}.values())])
    found: Matrix = sparse.vstack(blocks, format="csr")
    return found[np.argsort(_qubits(found), kind="stable")]


def lightest_error(effects: Matrix, detectors: int, effort: float = 1) -> Lightest | None:
    """Of `effects`, [faults, detectors + observables]; or None if no logical error is unseen."""
    return _lightest(_parts(effects, detectors), effort, hurried=False)


def light_errors(effects: Matrix, detectors: int, effort: float = 1) -> list[Faults]:
    """A sample of such errors: those found with at most one fault more than the lightest."""
    parts = _parts(effects, detectors)
    for part in parts:
        part.sample(effort * WITNESS_STEPS / len(parts), slack=1)
    return sorted((error for part in parts for error in part.found), key=lambda e: (len(e), e))


def shortfall(problem: Problem) -> int | None:
    """The weight of a logical error that is lighter than the distance of a circuit's code.

    This is a short search of the first rounds, so None proves nothing.
    """
    if problem.origin is None or problem.distance is None:
        return None
    effects, detectors = distinct_effects(problem, rounds=3), problem.num_detectors
    key = digest_of(str(detectors), effects.indptr.tobytes(), effects.indices.tobytes())
    if key not in _WEIGHTS:
        parts = _parts(effects, detectors)
        steps = min(WITNESS_STEPS / 10, sum(len(part.faults) ** 2 for part in parts) / 2)
        _WEIGHTS[key] = len(_witness(parts, steps))
    return _WEIGHTS[key] if 0 < _WEIGHTS[key] < problem.distance else None


def distinct_effects(problem: Problem, rounds: int | None = None) -> Matrix:
    """[faults, detectors + observables]: all that one fault can flip, within the first `rounds`."""
    table, labels = problem.outcomes, problem.detector_rounds
    possible = table.possible
    if rounds is not None and labels is not None:
        possible = possible & (table.hashes(np.flatnonzero(labels >= rounds)) == 0)
    faults, outcomes = np.nonzero(possible)
    firsts = np.sort(np.unique(table.hashes()[faults, outcomes], return_index=True)[1])
    return table.effects(faults[firsts], outcomes[firsts])


def _witness(parts: list[_Part], steps: float) -> Faults:
    """The lightest error after this many steps in all; or none, if the parts have none."""
    others = [part for part in parts if part.heaviest > 2]
    for part in parts:
        if part in others:
            part.sample(steps / len(others), slack=0)
        elif not part.found:
            part.keep(part.shortest_cycles(), slack=0)
    found = (error for part in parts for error in part.found)
    return min(found, key=lambda error: (len(error), error), default=())


def _lightest(parts: list[_Part], effort: float, hurried: bool) -> Lightest | None:
    """Raise the lower bound one weight at a time, and seek a lighter witness in between."""
    others, most = [part for part in parts if part.heaviest > 2], effort * WITNESS_STEPS
    if not (witness := _witness(parts, 1)):
        return None
    budget, weight, spent, costs = effort * PROOF_STEPS, 1, 0, {}
    while weight < len(witness):
        start = spent
        for part in others:
            lighter, steps = part.exhaust(weight, budget - spent)
            spent += steps
            if lighter:
                return Lightest(weight, weight, lighter)
        if spent > budget:
            break
        costs[weight] = spent - start
        weight, witness = weight + 1, _witness(parts, min(5 * spent, spent + 10**6, most))
        if costs[weight - 1] > 50_000 and costs.get(weight - 3):
            # Do not start what cannot end. The cost grows by a steady factor for each weight.
            growth = costs[weight - 1] // costs[weight - 3]
            goal = len(witness) - 1 if hurried else weight
            ahead = goal - weight + 1 if costs[weight - 2] else (goal - weight + 1) // 2 * 2
            if costs[weight - 1] ** 2 * growth**ahead > int(2 * (budget - spent)) ** 2:
                break
    if weight < len(witness) and not hurried:
        witness = _witness(parts, 4 * most)  # with no proof, only this search vouches for it
    return Lightest(len(witness), min(weight, len(witness)), witness)


class _Part:
    """Faults that can be searched without the others.

    Attributes:
        faults: their numbers in the whole problem.
        syndromes, actions: the detectors and the observables that each flips, as bits.
        heaviest: the most detectors that one flips.
        found: the lightest logical errors so far, by the faults' numbers in the whole problem.
    """

    def __init__(self, faults: list[int], detectors: list[Faults], actions: list[int]) -> None:
        self.faults, self.actions = faults, actions
        sizes = [len(each) for each in detectors]
        _, rows, degrees = np.unique(
            [d for each in detectors for d in each], return_inverse=True, return_counts=True
        )
        # `exhaust` branches on the last detector, so those with the fewest faults come last.
        rows = np.argsort(np.argsort(-degrees, kind="stable"))[rows]
        columns = np.repeat(np.arange(len(faults)), sizes)
        self.matrix = from_ones(rows, columns, (len(degrees), len(faults)))
        self.flipped = _rows(self.matrix.T.tocsr())
        self.syndromes = [_bits(each) for each in self.flipped]
        self.heaviest, self._observables = max(sizes), max(actions).bit_length()
        self.found: set[Faults] = set()
        self._limit, self._steps, self._draw = len(faults), [0, 0], np.random.PCG64(0).random_raw

    def keep(self, errors: Iterable[Iterable[int]], slack: int) -> None:
        """Add to `found` those within `slack` of the lightest."""
        new = {tuple(sorted(self.faults[fault] for fault in error)) for error in errors}
        if (limit := min(map(len, new), default=self._limit) + slack) < self._limit:
            self._limit, new, self.found = limit, new | self.found, set()
        self.found.update(error for error in new if len(error) <= self._limit)

    def shortest_cycles(self) -> Iterator[list[int]]:
        """Ever shorter logical errors, down to the shortest, where each fault is an edge.

        A cycle that flips an observable is a path between the two copies of a node, in two copies
        of the graph that are joined by the edges that flip it.
        """
        from scipy.sparse.csgraph import connected_components, dijkstra

        boundary, size = self.matrix.shape[0], self.matrix.shape[0] + 1
        a, b = np.array([(*ends, boundary, boundary)[:2] for ends in self.flipped]).T
        limit = np.inf
        for bit in range(self._observables):
            flips = np.array([action >> bit & 1 for action in self.actions])
            starts, ends = np.r_[a, a + size], np.r_[b + size * flips, b + size * (1 - flips)]
            starts, ends = np.r_[starts, ends].tolist(), np.r_[ends, starts].tolist()
            edges = dict(zip(zip(starts, ends, strict=True), [*range(len(a))] * 4, strict=True))
            graph = sparse.csr_matrix((np.ones(len(edges)), np.array([*edges]).T), (2 * size,) * 2)
            inner = np.flatnonzero(np.arange(2 * size) % size != boundary)
            pieces = connected_components(graph[inner][:, inner])[1]
            # A cycle that avoids the boundary joins a node's copies without it.
            roots = {v for v in a[flips == 1].tolist() if v != boundary}
            roots = {v for v in roots if pieces[v] == pieces[v + boundary]}
            for root in [boundary, *sorted(roots)]:
                lengths = dijkstra(graph, indices=root, limit=limit)
                if np.isfinite(lengths[root + size]):
                    path = [root + size]
                    while path[-1] != root:  # SciPy's own predecessors depend on its version
                        near = graph[path[-1]].indices
                        path.append(int(near[lengths[near] < lengths[path[-1]]].min()))
                    limit = len(path) - 2
                    yield [edges[step] for step in pairwise(path)]

    def sample(self, steps: float, slack: int) -> None:
        """Try random information sets, until this many steps have gone into them in all.

        Half of the steps go to faults in a random order, and half to faults in order of their
        distance from a random detector, which suits circuits and local codes.
        """
        from scipy.sparse.csgraph import dijkstra

        rows, columns = self.matrix.shape
        while sum(self._steps) < steps:
            keys, kind = self._draw(columns) >> 44, int(self._steps[1] < self._steps[0])
            if kind == 0:
                tanner = sparse.block_array([[None, self.matrix], [self.matrix.T, None]])
                tanner = sparse.csr_matrix(tanner, dtype=float)
                tanner.data = np.r_[np.ones(rows), keys + 2.0**22][tanner.indices]
                keys = dijkstra(tanner, indices=self._draw() % rows)[rows:] if rows else keys
            errors = self._eliminate(np.argsort(keys, kind="stable").tolist(), slack, kind)
            if not errors:
                return  # the part has no logical error at all
            if columns > 2 * NEARBY:
                self._descend(errors[0], slack, kind)

    def _descend(self, error: list[int], slack: int, kind: int) -> None:
        """Move to errors that are no heavier, of faults that mostly flip the same detectors."""
        by_fault, vain = self.matrix.T.astype(np.int64), 0
        sizes = np.maximum(by_fault.sum(axis=1), 1)
        while vain < PATIENCE:
            touched = np.zeros(by_fault.shape[1], np.int64)
            touched[[d for fault in error for d in self.flipped[fault]]] = 2**21
            noise = (self._draw(len(sizes)) >> 44).astype(np.int64)
            keys = (noise - by_fault @ touched // sizes) * len(sizes) + np.arange(len(sizes))
            near = np.sort(np.partition(keys, NEARBY)[:NEARBY]) % len(sizes)
            errors = self._eliminate(near.tolist() + error, slack, kind)
            other = next((each for each in errors if {*each} != {*error}), error)
            vain = 0 if len(other) < len(error) else vain + 1
            error = min(other, error, key=len)

    def _eliminate(self, order: list[int], slack: int, kind: int) -> list[list[int]]:
        """Write each fault as a sum of earlier ones, and return the lightest logical errors seen.

        It stops at twice the faults that the first error took, if that is past `NEARBY`.
        """
        # A vector's bits are, from the highest: detectors, observables, the pivots that it sums.
        low = min(self.matrix.shape[0], len(order))
        high, end, steps = low + self._observables, len(order), 0
        basis: dict[int, int] = {}
        pivots, sums = list[int](), list[tuple[int, int, int]]()
        for place, fault in enumerate(order):
            vector = self.syndromes[fault] << high | self.actions[fault] << low
            while pivot := basis.get(vector.bit_length()):
                vector ^= pivot
                steps += 1
            if vector >> high:
                basis[vector.bit_length()] = vector | 1 << len(pivots)
                pivots.append(fault)
            elif vector >> low:
                used = vector & (1 << low) - 1
                sums.append((used.bit_count() + 1, fault, used))
                end = min(end, 2 * max(place, NEARBY))
            if place >= end:
                break
        self._steps[kind] += (steps + 8 * end) * (1 + high // 2000) + len(self.faults) + 2000
        sums.sort()
        limit = min(self._limit, sums[0][0] + slack) if sums else 0
        light = (each for i, each in enumerate(sums) if i < 2 or each[0] <= limit)
        errors = [[fault, *(pivots[i] for i in _ones(used))] for _, fault, used in light]
        self.keep(errors, slack)
        return errors

    def exhaust(self, weight: int, budget: float) -> tuple[Faults | None, int]:
        """A logical error of this weight, given that none is lighter; and the steps taken.

        A lightest error has a fault that flips an observable, and while some of its faults light a
        detector, another of them flips it (Dumer, Kovalev and Pryadko, arXiv:1611.07164). More
        steps than the budget mean that the search was cut short.
        """
        syndromes, actions, heaviest = self.syndromes, self.actions, self.heaviest
        if weight % 2 and all(each.bit_count() % 2 for each in syndromes):
            return None, 0  # an odd number of these faults lights an odd number of detectors
        touching = [(), *_rows(self.matrix)]
        last = {syndrome: fault for fault, syndrome in enumerate(syndromes)}
        tried, steps = bytearray(len(syndromes)), 0

        def grow(choices: Faults, lit: int, action: int, left: int) -> list[int] | None:
            """`left` more faults, with one of `choices` first, that make a logical error."""
            nonlocal steps
            steps += len(choices) + 4
            if left == 2:
                for fault in choices:
                    other = last.get(lit ^ syndromes[fault])
                    if other is not None and action ^ actions[fault] != actions[other]:
                        return [fault, other]
                return None
            fresh, most = [fault for fault in choices if not tried[fault]], (left - 1) * heaviest
            for fault in fresh:
                tried[fault] = True
                now = lit ^ syndromes[fault]
                if now.bit_count() <= most and steps <= budget:
                    rest = grow(touching[now.bit_length()], now, action ^ actions[fault], left - 1)
                    if rest:
                        return [fault, *rest]
            for fault in fresh:
                tried[fault] = False
            return None

        roots = tuple(fault for fault, action in enumerate(actions) if action)
        if weight == 1:
            found = [fault for fault in roots if not syndromes[fault]][:1]
        elif weight == 2:
            found = grow(tuple(range(len(actions))), 0, 0, 2) or []
        else:
            found = grow(roots, 0, 0, weight) or []
        return tuple(sorted(self.faults[fault] for fault in found)) or None, steps


def _parts(effects: Matrix, count: int) -> list[_Part]:
    """Split a problem into parts, such as its X and Z errors, one of which has a lightest error.

    The detectors are grouped so that each fault lies in one group, or is a sum of faults that lie
    in different groups. Any undetected error is then a sum of undetected errors of single groups,
    and none of those is heavier than it.
    """
    detectors = _rows(effects[:, :count])
    actions = [_bits(each) for each in _rows(effects[:, count:])]
    distinct = {key: fault for fault, key in enumerate(zip(detectors, actions, strict=True))}
    action_of = dict(distinct.keys())
    group = {d: [d] for each in action_of for d in each}  # shared by its members
    lightest_first, merged = sorted(distinct, key=lambda key: len(key[0])), True
    while merged:
        merged = False
        for flipped, action in lightest_first:
            pieces: dict[int, list[int]] = {}
            for d in flipped:
                pieces.setdefault(group[d][0], []).append(d)
            if len(pieces) > 1:
                for piece in pieces.values():
                    action ^= action_of.get(tuple(piece), 0)
                if action or any(tuple(piece) not in action_of for piece in pieces.values()):
                    *smaller, largest = sorted((group[d] for d in pieces), key=len)
                    for members in smaller:
                        largest += members
                        group.update(dict.fromkeys(members, largest))
                    merged = True
    inside: dict[int, list[int]] = {}
    for (flipped, _), fault in distinct.items():
        if len(groups := {group[d][0] for d in flipped} or {-1}) == 1:
            inside.setdefault(groups.pop(), []).append(fault)
    return [
        _Part(faults, [detectors[f] for f in faults], [actions[f] for f in faults])
        for faults in inside.values()
        if any(actions[fault] for fault in faults)
    ]


def _parts_of_code(code: Code) -> tuple[Matrix, list[_Part]]:
    """The faults, as rows [X | Z], and their parts. A CSS code needs no Y."""
    n, one = code.n, sparse.eye_array(code.n, dtype=np.uint8)
    is_css = not (weights(code.checks[:, :n]) * weights(code.checks[:, n:])).any()
    paulis = sparse.block_array([[one, None], [None, one], [one, one]], format="csr")
    paulis = paulis[: 2 * n] if is_css else paulis
    operators = sparse.vstack([code.checks, code.logicals], format="csr")
    effects = parity(paulis[:, np.roll(np.arange(2 * n), n)] @ operators.T)
    return paulis, _parts(effects, code.checks.shape[0])


def _products(sets: list[Faults], paulis: Matrix) -> Matrix:
    rows = np.repeat(np.arange(len(sets)), [len(faults) for faults in sets])
    chosen = from_ones(rows, np.concatenate(sets), (len(sets), paulis.shape[0]))
    return parity(chosen @ paulis).sorted_indices()


def _qubits(operators: Matrix) -> Indices:
    """How many qubits each row acts on."""
    n = operators.shape[1] // 2
    return weights(operators[:, :n] + operators[:, n:])


def _rows(matrix: Matrix) -> list[Faults]:
    ones = matrix.sorted_indices().indices.tolist()
    return [tuple(ones[a:b]) for a, b in pairwise(matrix.indptr.tolist())]


def _bits(ones: Faults) -> int:
    return sum(1 << one for one in ones)


def _ones(bits: int) -> Iterator[int]:
    while bits:
        yield (top := bits.bit_length() - 1)
        bits ^= 1 << top
