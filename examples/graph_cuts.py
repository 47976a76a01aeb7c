"""Max-Cut and Max-3-Cut of a networkx graph, by its own labels. Needs networkx."""

import networkx as nx

import phasequbo as pq

graph = nx.florentine_families_graph()
for m in (2, 3):
    result = pq.solve(pq.problems.max_cut(graph, m), "exact")
    print(f"{m} parts cut {result.value:g} of {graph.size()} edges ({result.status})")
    for part in range(m):
        print("  ", *(node for node, side in result.answer["parts"].items() if side == part))
