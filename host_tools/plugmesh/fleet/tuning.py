"""Which strategy suits a fleet, and its parameters. docs/strategies.md explains each."""

import math
from dataclasses import dataclass

Tuning = dict[str, float]


@dataclass(frozen=True)
class FleetShape:
    plugs: int
    total_w: float
    max_degree: int
    # Second-largest eigenvalue modulus of one step in which each plug keeps one share and
    # sends one to each out-neighbour.
    mixing_rate: float

    @property
    def complete(self) -> bool:
        return self.max_degree >= self.plugs - 1 and self.mixing_rate < 1e-6


def default_strategy(shape: FleetShape) -> str:
    return "greedy" if shape.complete else "steer"


def default_tuning(strategy: str, shape: FleetShape) -> Tuning:
    mean_w = shape.total_w / shape.plugs
    tuning: Tuning = {"margin": min(0.25, max(0.02, 0.5 / math.sqrt(shape.plugs)))}
    if strategy == "greedy":
        tuning["call_every_s"] = max(10, 2 * shape.plugs) if shape.complete else 100
    elif strategy == "estimate":
        tuning["call_every_s"] = 100
        tuning["epsilon"] = 0.45 / max(1, shape.max_degree)
        tuning["delta"] = 0.03
        tuning["edge_share"] = 0.8
        tuning["gamma_w"] = mean_w
        tuning["full_action"] = 0.5
    elif strategy == "steer":
        tuning["round_ticks"] = 10
        tuning["exponent"] = 4
        tuning["gain"] = 0.8
        tuning["dead_band_w"] = mean_w * max(0.4, 0.05 * math.sqrt(shape.plugs))
    return tuning
