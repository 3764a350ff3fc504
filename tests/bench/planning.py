"""The figures in docs/planning-results.md. Those on the Elia file need PLUGMESH_DATA."""

import os
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from plugmesh.plan.battery import Battery
from plugmesh.plan.ev.utility import negotiate
from plugmesh.plan.ev.vehicle import Vehicle
from plugmesh.plan.peak.controller import play
from plugmesh.plan.peak.day import day_from, read_load
from plugmesh.plan.peak.guarantee import Guarantee
from plugmesh.plan.price.auction import Tariff
from plugmesh.plan.price.outcome import control_day
from plugmesh.plan.price.utility import sign
from plugmesh.tables.columns import Reading
from support import planning


def main():
    ratios()
    optimality()
    vehicles()
    if not os.environ.get("PLUGMESH_DATA"):
        print("\nPLUGMESH_DATA is not set, so Table 2 and the whole chain are left out.")
        return
    data = Path(os.environ["PLUGMESH_DATA"])
    table_2(data)
    chain(data)


def ratios():
    print("\nSection 6.1: the worst of 2,000 loads, and how many passed the ratio or a limit")
    for dissipation in (0.08, 0.5):
        started_s = time.process_time()
        guarantee = planning.section_6_1(dissipation)
        print(
            f"a = {dissipation}: ratio {guarantee.ratio:.4f} in "
            f"{time.process_time() - started_s:.2f} s of CPU, offline peak on the lower bound "
            f"{guarantee.windows.lowest_peak_kw(guarantee.low_kw):.3f}"
        )
        loads_kw = list(planning.realisations(guarantee, np.random.default_rng(0), 2000))
        for method in ("eps", "robust", "mpc"):
            reached, passed = np.transpose(
                [planning.judged(guarantee, method, kw) for kw in loads_kw]
            )
            over = np.count_nonzero((reached > guarantee.ratio + 1e-7) | (passed > 1e-7))
            print(f"  {method}: worst {reached.max():.4f}, mean {reached.mean():.4f}, over {over}")
    started_s = time.process_time()
    Guarantee(np.full(96, 58.0), np.full(96, 75.0), Battery(9.5, 18.24, 0.08), 0.25)
    print(f"the same in 96 slots: {time.process_time() - started_s:.1f} s of CPU")


def optimality():
    print("\nThe worst gap to the central optimum")
    gaps = [max(planning.price_gaps(seed, 20, 24)[0]) for seed in range(10)]
    print(f"price, 10 days of 24 slots and 20 buildings: {max(gaps):.1e}")
    runs = [planning.procurement_gaps(seed, 8, 6, 30) for seed in range(12)]
    print(
        f"procure, 12 markets of 8 users, 6 slots and 30 days: day ahead "
        f"{max(run[0] for run in runs):.1e}, real time {max(run[1] for run in runs):.1e}, "
        f"at most {max(run[2].rounds for run in runs)} rounds"
    )


def vehicles():
    print("\nVehicles over 96 slots")
    slots = planning.clock_slots(96, 900, start_h=12)
    for count, faults in ((1000, {}), (200, {}), (200, {"loss": 0.3, "delay_rounds": 3})):
        stays = planning.evening_stays(np.random.default_rng(0), count)
        started_s = time.process_time()
        exchange = planning.exchange_with(
            {name: Vehicle(stay) for name, stay in stays.items()}, **faults
        )
        plan = negotiate(exchange, slots, planning.household_load_kw(slots, count))
        spent_s = time.process_time() - started_s
        print(
            f"{count} {faults}: {plan.rounds} rounds, {spent_s:.1f} s of CPU, "
            f"gap {planning.charging_gap(plan, stays):.1e}",
            flush=True,
        )


def table_2(data):
    print("\nPeak reduction in kW: offline, MPC-DVBC, MPC-price, robustified")
    load = read_load(data / planning.ELIA, Reading(planning.ELIA_COLUMNS, "MW")).scaled(1e-3)
    new_year = datetime(2022, 1, 1)
    for dissipation in (0.5, 0.08):
        for name, days, ignoring in (
            ("day 97", [97], 5),
            ("day 144", [144], 10),
            ("every 8th day from day 97", range(97, 366, 8), 10),
        ):
            rows = np.array(
                [
                    _reductions(load, new_year + timedelta(day - 1), dissipation, ignoring)
                    for day in days
                ]
            )
            cuts_kw, (missed, void, over_robust, over_mpc) = rows[:, :4], rows[:, 4:].sum(axis=0)
            means_kw = cuts_kw.mean(axis=0)
            print(
                f"a = {dissipation}, {name} ({len(rows)}), {ignoring} of 20 ignore prices: "
                + ", ".join(f"{kw:.0f} ({kw / means_kw[0]:.0%})" for kw in means_kw)
                + f"; worst {cuts_kw.min(axis=0).round().tolist()}; slots missed {missed:.0f}, "
                f"days out of bounds {void:.0f}, over the ratio within them: robustified "
                f"{over_robust:.0f}, MPC-DVBC {over_mpc:.0f}",
                flush=True,
            )


def _reductions(load, date, dissipation, ignoring):
    day = day_from(load, date, slot_s=3600)

    def controlled(method, tariff):
        rows = [(64, 50, dissipation, 0.002)] * 20
        exchange = planning.exchange_with(planning.buildings_from(rows, ignoring))
        return control_day(exchange, sign(exchange, 1), tariff, day, method)

    robust, by_price = controlled("robust", Tariff()), controlled("mpc", Tariff(contract=False))
    guarantee, offline_kw = robust.aim.guarantee, robust.aim.offline_peak_kw
    direct_kw = max(decision.grid_kw for decision in play(guarantee, "mpc", day.actual_kw))
    peaks_kw = np.array([offline_kw, direct_kw, by_price.grid_kw.max(), robust.grid_kw.max()])
    over = robust.aim.guaranteed & (peaks_kw > guarantee.ratio * offline_kw + 1e-3)
    missed = len(robust.purchase.missed_slots)
    return [*(day.actual_kw.max() - peaks_kw), missed, not robust.aim.guaranteed, over[3], over[1]]


def chain(data):
    print("\nThe whole chain: 300 tanks, reference engine, peaks in kW")
    for day in ("2022-06-14", "2022-11-15"):
        with tempfile.TemporaryDirectory() as folder:
            plan, *runs = planning.whole_chain(Path(folder), data, 300, day)
        print(f"{day}: file {plan['unshaved_peak_kw']:.0f}, planned {plan['peak_kw']:.0f}")
        for run in runs:
            print(
                f"  {run['strategy']}: {run['peak_kw']:.0f}, shortfall {run['shortfall_k']:.3f} K, "
                f"{run['switches_per_day']:.0f} switches a day",
                flush=True,
            )
