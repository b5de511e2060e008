"""Chooses the topic of the joint states. The usual one may be a slow relay of another."""

from dataclasses import replace

from arslo_ros.drafting.request import Graph

__all__ = ["with_fastest_source"]

FASTER = 1.5  # times the rate, for which another topic is taken
SAME_POSE = 0.05  # rad or m; a topic that differs by more is another robot's


def with_fastest_source(graph: Graph, joints: list[str], notes: list[str]) -> Graph:
    """Return the graph as the fastest topic that has all these joints shows it."""

    def spacing(source: Graph) -> float:
        return max(source.spacings.get(name, 0.0) for name in joints)

    def agrees(source: Graph, name: str) -> bool:
        if name not in source.positions or name not in graph.positions:
            return False
        keeps_velocity = name in source.velocities or name not in graph.velocities
        return keeps_velocity and abs(source.positions[name] - graph.positions[name]) < SAME_POSE

    faster = [
        source
        for source in graph.other_sources
        if all(agrees(source, name) for name in joints)
        and 0 < FASTER * spacing(source) < spacing(graph)
    ]
    if not faster:
        return graph
    best = min(faster, key=spacing)
    notes.append(
        f"{best.state_topic} has these joints at {1 / spacing(best):.4g} Hz, and "
        f"{graph.state_topic} only at {1 / spacing(graph):.3g} Hz. --state-topic names another."
    )
    return replace(
        graph,
        state_topic=best.state_topic,
        positions=graph.positions | best.positions,
        velocities=graph.velocities | best.velocities,
        efforts=graph.efforts | best.efforts,
        spacings=graph.spacings | best.spacings,
    )
