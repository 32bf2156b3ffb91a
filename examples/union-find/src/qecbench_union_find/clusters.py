"""Union-find decoding of one shot."""

from collections import Counter, defaultdict
from typing import Any

REACHED = 1e-9


class Graph:
    """A vertex for each detector, one more for the boundary, and an edge for each column."""

    def __init__(self, matrix: Any) -> None:
        columns = matrix.tocsc()
        self.boundary: int = matrix.shape[0]
        self.ends: list[list[int]] = []
        self.edges_at: list[list[int]] = [[] for _ in range(self.boundary + 1)]
        for edge in range(matrix.shape[1]):
            vertices = columns.indices[columns.indptr[edge] : columns.indptr[edge + 1]].tolist()
            self.ends.append([*vertices, self.boundary][:2])
            for vertex in vertices:
                self.edges_at[vertex].append(edge)

    def correct(self, defects: list[int], lengths: list[float]) -> list[int]:
        """Edges that end at the defects. `lengths` is used up as the clusters grow."""
        clusters = Clusters(self, defects)
        for edge, length in enumerate(lengths):
            if not length:
                clusters.join(edge)
        while speeds := clusters.frontier():
            step = min(lengths[edge] / speed for edge, speed in speeds.items())
            for edge, speed in speeds.items():
                lengths[edge] -= step * speed
                if lengths[edge] < REACHED:
                    clusters.join(edge)
        return self._peel(clusters.forest, defects)

    def _peel(self, forest: list[int], defects: list[int]) -> list[int]:
        """Take leaves off the forest one by one. A leaf that is a defect needs its edge."""
        edges_at = defaultdict(set)
        for edge in forest:
            for vertex in self.ends[edge]:
                edges_at[vertex].add(edge)
        odd, leaves, chosen = set(defects), list(edges_at), []
        while leaves:
            leaf = leaves.pop()
            if leaf != self.boundary and len(edges_at[leaf]) == 1:
                edge = edges_at[leaf].pop()
                other = sum(self.ends[edge]) - leaf
                edges_at[other].remove(edge)
                leaves.append(other)
                if leaf in odd:
                    chosen.append(edge)
                    odd ^= {leaf, other}
        return chosen


class Clusters:
    """Disjoint sets of vertices. `forest` holds the edges that joined them."""

    def __init__(self, graph: Graph, defects: list[int]) -> None:
        self._graph, self._odd = graph, set(defects)
        self._parents: dict[int, int] = {}
        self._borders: dict[int, list[int]] = {}
        self.forest: list[int] = []

    def find(self, vertex: int) -> int:
        while (parent := self._parents.get(vertex, vertex)) != vertex:
            self._parents[vertex] = self._parents.get(parent, parent)
            vertex = parent
        return vertex

    def join(self, edge: int) -> None:
        small, large = sorted(map(self.find, self._graph.ends[edge]), key=self._size)
        if small != large:
            self._parents[small] = large
            self._border(large).extend(self._border(small))
            if small in self._odd:
                self._odd ^= {small, large}
            self.forest.append(edge)

    def frontier(self) -> Counter[int]:
        """The edges that lead out of odd clusters, and from how many ends each is growing."""
        speeds: Counter[int] = Counter()
        for root in sorted(self._odd - {self.find(self._graph.boundary)}):
            self._borders[root] = list(filter(self._leads_out, self._border(root)))
            speeds.update(self._borders[root])
        return speeds

    def _leads_out(self, edge: int) -> bool:
        a, b = self._graph.ends[edge]
        return self.find(a) != self.find(b)

    def _border(self, root: int) -> list[int]:
        if root not in self._borders:
            self._borders[root] = list(self._graph.edges_at[root])
        return self._borders[root]

    def _size(self, root: int) -> int:
        return len(self._border(root))
