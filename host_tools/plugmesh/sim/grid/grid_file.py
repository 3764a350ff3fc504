"""A grid as docs/frequency.md describes its file, in per unit of the whole load."""

import math
from pathlib import Path
from typing import Literal, Self

import networkx as nx
import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from plugmesh.errors import InputError
from plugmesh.sim.grid.swing import Grid
from plugmesh.tables.toml_file import read_toml

BUILT_IN = Path(__file__).with_name("four-bus.toml")
_MOST_DEVIATION = 0.2
# Below half the rate at which the fleet samples the grid.
_FASTEST_SWING_HZ = 12


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Bus(_Table):
    name: str = Field(min_length=1)
    load: float = Field(ge=0.001, le=1)
    inertia_s: float = Field(ge=0.1, le=100)
    damping: float = Field(default=1.5, ge=0.1, le=100)
    step: float = Field(default=0, ge=-1, le=1)


class Line(_Table):
    ends: list[str] = Field(min_length=2, max_length=2)
    reactance: float = Field(ge=0.01, le=1000)


class GridFile(_Table):
    version: Literal[1]
    nominal_hz: Literal[50, 60] = 50
    fleet_share: float = Field(gt=0, le=1)
    buses: list[Bus] = Field(min_length=1, max_length=100)
    lines: list[Line] = []

    @model_validator(mode="after")
    def _is_one_grid(self) -> Self:
        names = [bus.name for bus in self.buses]
        graph = nx.Graph(line.ends for line in self.lines)
        graph.add_nodes_from(names)
        if len(set(names)) < len(names):
            raise ValueError("two buses have one name. Give each its own")
        if unknown := sorted(set(graph) - set(names)):
            raise ValueError(f"a line ends at {unknown[0]!r}. Name one of {', '.join(names)}")
        if apart := sorted(set(names) - nx.node_connected_component(graph, names[0])):
            raise ValueError(f"no lines lead from {names[0]!r} to {apart[0]!r}. Add one")
        if abs((total := sum(bus.load for bus in self.buses)) - 1) > 0.005:
            raise ValueError(f"the buses' loads add up to {total:g}. Give shares that add up to 1")
        if abs(sum(bus.step for bus in self.buses)) < 1e-6:
            raise ValueError("generation does not change. Give a bus a step, such as step = -0.05")
        return self

    @model_validator(mode="after")
    def _suits_the_model(self) -> Self:
        grid = self.around(1.0)
        if abs(grid.uncontrolled_hz) > _MOST_DEVIATION * self.nominal_hz:
            raise ValueError(
                f"the frequency would move by {abs(grid.uncontrolled_hz):.3g} Hz, where the linear "
                "model means nothing. Give steps as fractions of the whole load, such as -0.05"
            )
        fastest_hz = np.linalg.eigvals(grid.dynamics()[0]).imag.max() / (2 * math.pi)
        if fastest_hz > _FASTEST_SWING_HZ:
            raise ValueError(
                f"buses would swing against each other at {fastest_hz:.3g} Hz, and at most "
                f"{_FASTEST_SWING_HZ} Hz is simulated. Merge those with the least reactance"
            )
        return self

    def around(self, fleet_draw_w: float) -> Grid:
        """In watts and hertz, for a fleet that draws this much."""
        base_w = fleet_draw_w / self.fleet_share
        load_w_per_hz = np.array([bus.load for bus in self.buses]) * base_w / self.nominal_hz
        names = [bus.name for bus in self.buses]
        incidence = np.zeros((len(names), len(self.lines)))
        for column, line in enumerate(self.lines):
            incidence[names.index(line.ends[0]), column] += 1
            incidence[names.index(line.ends[1]), column] -= 1
        return Grid(
            inertia_ws_per_hz=2 * np.array([bus.inertia_s for bus in self.buses]) * load_w_per_hz,
            damping_w_per_hz=np.array([bus.damping for bus in self.buses]) * load_w_per_hz,
            step_w=np.array([bus.step for bus in self.buses]) * base_w,
            incidence=incidence,
            stiffness_w_per_hz_s=np.array(
                [2 * math.pi * base_w / line.reactance for line in self.lines]
            ),
        )


def load_grid(path: Path) -> GridFile:
    if not path.is_file():
        raise InputError(f"{path} is not a file. Give a grid's TOML file, or leave out --grid.")
    try:
        return GridFile.model_validate(read_toml(path))
    except ValidationError as error:
        raise InputError(*(f"{path}: {_explained(each)}." for each in error.errors())) from error


def _explained(problem: ErrorDetails) -> str:
    place = " ".join(f"#{part + 1}" if isinstance(part, int) else part for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        return f"{place} is not a setting. Check its spelling against docs/frequency.md"
    if problem["type"] == "missing":
        return f"{place} is missing. Add it"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return f"{place}: {message}" if place else message
