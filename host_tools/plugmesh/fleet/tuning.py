"""Which strategy suits a fleet, and its parameters. docs/strategies.md explains each."""

import math
from dataclasses import dataclass

from plugmesh.errors import InputError

Tuning = dict[str, float]

_WHOLE_NUMBER_RANGES = {"exponent": (1, 8), "round_ticks": (4, 60)}
_RANGES_BY_SUFFIX = {"s": (1, 1_000_000), "w": (0, 500_000_000)}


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


def published_tuning(strategy: str, shape: FleetShape) -> Tuning:
    """Where Kaheni et al. differ from our defaults. They give no γ, so it is their one rating."""
    if strategy == "greedy":
        return {"margin": 0, "call_every_s": 100}
    if strategy == "estimate":
        return {
            "margin": 0,
            "call_every_s": 100,
            "epsilon": 0.45 / max(1, shape.max_degree),
            "delta": 0.1,
            "gamma_w": 1500,
            "full_action": 0,
        }
    return {}


def check_tuning(tuning: Tuning, shape: FleetShape) -> None:
    """Raise InputError for each parameter that a plug could not run on."""
    problems = [problem for item in tuning.items() if (problem := _range_problem(*item))]
    if not problems and "epsilon" in tuning:
        problems = _filter_problems(tuning["epsilon"], tuning["delta"], shape.max_degree)
    if problems:
        raise InputError(*problems)


def _range_problem(name: str, value: float) -> str | None:
    if name in _WHOLE_NUMBER_RANGES:
        low, high = _WHOLE_NUMBER_RANGES[name]
        if value in range(low, high + 1):
            return None
        return f"{name} is {value:g}. Give a whole number from {low} to {high}."
    low, high = _RANGES_BY_SUFFIX.get(name.rpartition("_")[2], (0, 1))
    if low <= value <= high:
        return None
    return f"{name} is {value:g}. Give a value from {low:,} to {high:,}."


def _filter_problems(epsilon: float, delta: float, max_degree: int) -> list[str]:
    """The paper's (17), without which the filter can diverge."""
    if 2 * epsilon * max_degree >= 1:
        return [f"epsilon is {epsilon:g}. Keep it below 1 ÷ (2 × degree) = {0.5 / max_degree:g}."]
    if not 0 < delta < (limit := 1 - epsilon * max_degree):
        return [f"delta is {delta:g}. Keep it between 0 and 1 - epsilon × degree = {limit:g}."]
    return []
