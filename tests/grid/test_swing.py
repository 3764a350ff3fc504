"""The swing equations against closed forms, and Theorem 7 against the central solver."""

import networkx as nx
import numpy as np
import pytest

from plugmesh.sim.grid import grid_file
from plugmesh.sim.grid.load_control import Loads, central_optimum
from plugmesh.sim.grid.swing import Grid, SteppedGrid, continuous_hz


def no_loads():
    return Loads(np.zeros(1, int), np.zeros(1), np.zeros(1), np.zeros(1), np.ones(1))


def grid_of(buses, lines=()):
    table = {"version": 1, "fleet_share": 0.1, "buses": buses, "lines": list(lines)}
    return grid_file.GridFile.model_validate(table).around(1e5)


def test_one_bus_falls_as_the_textbook_says():
    grid = grid_of([{"name": "a", "load": 1, "inertia_s": 5, "damping": 2, "step": -0.04}])
    time_s = np.arange(1, 101) / 5
    # At first by f₀·ΔP ÷ 2H a second, and in the end by f₀·ΔP ÷ D.
    expected_hz = -50 * 0.04 / 2 * (1 - np.exp(-2 * time_s / (2 * 5)))
    stepped = SteppedGrid(grid, 0.2)
    assert [stepped.step(np.zeros(1))[0] for _ in time_s] == pytest.approx(expected_hz)
    assert continuous_hz(grid, no_loads(), time_s)[:, 0] == pytest.approx(expected_hz, abs=1e-5)


def test_two_buses_swing_against_each_other_at_their_natural_frequency():
    bus = {"load": 0.5, "inertia_s": 4, "damping": 0.1}
    grid = grid_of(
        [bus | {"name": "a", "step": -0.01}, bus | {"name": "b"}],
        [{"ends": ["a", "b"], "reactance": 5}],
    )
    apart_hz = np.diff(continuous_hz(grid, no_loads(), np.arange(1, 2001) / 100))[:, 0]
    crossings = np.count_nonzero(np.diff(np.sign(apart_hz)))
    natural_hz = np.sqrt(2 * np.pi * 50 / 5 * (1 / 4 + 1 / 4)) / (2 * np.pi)
    assert crossings == int(2 * natural_hz * 20)


@pytest.mark.parametrize("seed", range(6))
def test_unlike_loads_on_a_random_grid_settle_at_the_central_optimum(seed):
    dice = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(7, 4 if seed % 2 else 2, 0.5, seed=seed)
    incidence = nx.incidence_matrix(graph, oriented=True).toarray()
    grid = Grid(
        inertia_ws_per_hz=dice.uniform(1e4, 4e4, 7),
        damping_w_per_hz=dice.uniform(5e3, 2e4, 7),
        step_w=(2 * dice.dirichlet(np.ones(7)) - 1 / 7) * (1.6e5 if seed < 3 else -1.6e5),
        incidence=incidence,
        stiffness_w_per_hz_s=dice.uniform(5e4, 2e5, incidence.shape[1]),
    )
    # The paper's costs are smooth, which they are with no dead band.
    dead_band_hz = dice.uniform(0, 0.4, 20) * (seed % 3 > 0)
    loads = Loads(
        dice.integers(7, size=20),
        *dice.uniform(2e3, 2e4, (2, 20)),
        dead_band_hz,
        dead_band_hz + dice.uniform(0.05, 1, 20),
    )
    optimum = central_optimum(loads, grid.damping_w_per_hz, grid.step_w.sum())
    [settled_hz] = continuous_hz(grid, loads, np.array([100.0]))
    assert settled_hz == pytest.approx(optimum.deviation_hz, abs=1e-5)
    assert loads.response_w(settled_hz[loads.bus]) == pytest.approx(optimum.load_w, abs=2)
    used = np.abs(optimum.load_w) / (loads.off_w if optimum.deviation_hz > 0 else loads.on_w)
    assert (used > 0.999).any(), "no load is at its limit"
    assert ((used > 0.01) & (used < 0.99)).any(), "no load is between its limits"
