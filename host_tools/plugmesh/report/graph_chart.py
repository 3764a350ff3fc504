"""Who hears whom."""

from collections.abc import Sequence

import networkx
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure


def graph_chart(ratings_w: Sequence[float], edges: Sequence[tuple[int, int]]) -> Figure:
    """Plugs are numbered from 1, and their areas follow their ratings."""
    graph = networkx.Graph(edges)
    graph.add_nodes_from(range(len(ratings_w)))
    places = networkx.kamada_kawai_layout(graph)
    figure = Figure(figsize=(5.6, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.set_axis_off()
    lines = [(places[one], places[other]) for one, other in graph.edges]
    axes.add_collection(LineCollection(lines, colors="#b9c4ce", linewidths=0.7, zorder=1))
    for plug, rating_w in enumerate(ratings_w):
        x, y = places[plug]
        axes.scatter(x, y, s=120 + 330 * rating_w / max(ratings_w), color="#1f77b4")
        axes.text(x, y, str(plug + 1), color="white", ha="center", va="center", fontsize=7)
    return figure
