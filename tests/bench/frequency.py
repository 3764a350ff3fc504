"""The figures in docs/frequency.md. All are from the firmware engine, with seed 0."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from plugmesh.sim.grid import disturbance, grid_file, playback, results
from plugmesh.sim.grid.fleet_choice import experiment_for
from plugmesh.sim.grid.recording import read_recording
from plugmesh.sim.grid.sensing_fleet import Response
from support.mains import RECORDING, shed_shares


def main():
    print("share of the running power shed: 2,000 plugs of paper-constant, thermostat")
    deviations_mhz = [190, 250, 300, 350, 400, 450, 500]
    for mhz, share in zip(deviations_mhz, shed_shares(2000, deviations_mhz), strict=True):
        print(f"  -{mhz} mHz: {share:.1%}, against {np.clip((mhz - 200) / 300, 0, 1):.1%}")

    usual = grid_file.load_grid(grid_file.BUILT_IN)
    buses = [bus.model_copy(update={"step": 3 * bus.step}) for bus in usual.buses]
    stiff = usual.model_copy(update={"fleet_share": 0.1, "buses": buses})
    for grid, strategy, plugs in (
        (usual, "steer", 200),
        (usual, "thermostat", 1000),
        (stiff, "thermostat", 1000),
        (stiff, "thermostat", 100),
    ):
        fleet = experiment_for(
            "paper-constant", strategy, plugs, disturbance.SECONDS_NEEDED, 0, print
        )
        outcome = disturbance.disturb(fleet, Response(200, 500), grid, lambda _: None)
        _show(f"four-bus, fleet share {grid.fleet_share}, {plugs} plugs, {strategy}", outcome)

    if "PLUGMESH_DATA" not in os.environ:
        print("PLUGMESH_DATA is not set, so the recording is left out.")
        return
    recording = read_recording(Path(os.environ["PLUGMESH_DATA"]) / RECORDING)
    _play(recording, "paper-constant", "steer", 1)
    _play(recording, "paper-constant", "steer", 0.5)
    _play(recording, "paper-constant", "thermostat", 1)
    _play(recording, "mixed-30", "steer", 1)
    print("with the overshoot that followed cut off at 50.19 Hz:")
    _play(without_overshoot(recording), "paper-constant", "steer", 1)


def without_overshoot(recording):
    deviation = replace(recording.deviation, values=np.minimum(recording.deviation.values, 0.19))
    return replace(recording, deviation=deviation)


def _play(recording, scenario, strategy, sensing):
    fleet = experiment_for(scenario, strategy, 200, playback.seconds_needed(recording), 0, print)
    outcome = playback.play(fleet, Response(200, 500, sensing), recording, lambda _: None)
    _show(f"9 August 2019, 200 plugs of {scenario}, {strategy}, {sensing:.0%} sensing", outcome)


def _show(heading, outcome):
    print(heading, results.json_fields(outcome), sep="\n  ", flush=True)
