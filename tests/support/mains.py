"""Fleets of real cores under a frequency that a test sets."""

import numpy as np

from plugmesh.sim.grid.fleet_choice import experiment_for
from plugmesh.sim.grid.sensing_fleet import Response, SensingFleet

RECORDING = "frequency/gb-2019-08-09-frequency.csv"


def sensing_fleet(plugs, strategy="thermostat", sensing=1.0, change=lambda experiment: experiment):
    experiment = experiment_for("paper-constant", strategy, plugs, 600, 0, print)
    return SensingFleet(change(experiment), Response(200, 500, sensing), 50, np.ones(1))


def hold(fleet, deviation_mhz, seconds):
    """The fleet's power at the end of each second."""
    powers_w = []
    for _ in range(seconds):
        fleet.run_second(lambda _: np.array([deviation_mhz / 1000]))
        powers_w.append(fleet.bus_w[0])
    return np.array(powers_w)


def shed_shares(plugs, deviations_mhz):
    """Of the running power, two seconds after each further fall."""
    fleet = sensing_fleet(plugs)
    before_w = hold(fleet, 0, 3)[-1]
    return [1 - hold(fleet, -mhz, 2)[-1] / before_w for mhz in deviations_mhz]
