"""Cases for the plans, shared by their tests and their benchmark."""

import socket

import numpy as np

from plugmesh.plan.battery import Battery
from plugmesh.plan.ev.utility import horizon_of
from plugmesh.plan.ev.vehicle import Stay
from plugmesh.plan.negotiation.exchange import Exchange
from plugmesh.plan.negotiation.local import LocalTransport
from plugmesh.plan.peak.controller import play
from plugmesh.plan.peak.guarantee import Guarantee
from plugmesh.plan.price.auction import Tariff
from plugmesh.plan.price.building import Building
from plugmesh.plan.price.messages import Contract
from plugmesh.plan.price.utility import buy, sign
from plugmesh.plan.procure.supply import Cost, Costs
from plugmesh.plan.procure.user import User
from plugmesh.plan.procure.utility import procure
from plugmesh.tables.slots import Slots
from support import central
from support.command import plugmesh

ELIA = "load/elia_ods001_2022-03_to_12.csv"
ELIA_COLUMNS = {"actual": "Total Load", "forecast": "Day-ahead 6PM forecast"}
WIDE_TARIFF = Tariff(0.12, -100, 100)


def unused_address():
    with socket.create_server(("127.0.0.1", 0)) as unused:
        return f"127.0.0.1:{unused.getsockname()[1]}"


def clock_slots(count, slot_s=3600, start_h=0):
    time_s = start_h * 3600 + slot_s * np.arange(count, dtype=float)
    return Slots("clock", slot_s, time_s, time_s, knows_offsets=False)


def exchange_with(participants, notice=print, **faults):
    plan = next(iter(participants.values())).plan
    return Exchange(plan, LocalTransport(participants, **faults), notice)


def section_6_1(dissipation):
    return Guarantee(np.full(24, 58.0), np.full(24, 75.0), Battery(9.5, 18.24, dissipation), 1)


def random_guarantee(random, slots):
    low_kw = random.uniform(40, 60, slots)
    battery = Battery(
        random.uniform(1, 15), random.uniform(2, 25), random.choice([0, 0.08, 0.3, 0.5, 1])
    )
    return Guarantee(low_kw, low_kw + random.uniform(0, 25, slots), battery, 1)


def realisations(guarantee, random, count):
    """Both bounds, then by turns a corner, a single jump, and a point inside."""
    slots = len(guarantee.low_kw)
    for number in range(count):
        if number < 2:
            place = np.full(slots, number)
        elif number % 3 == 0:
            place = random.integers(2, size=slots)
        elif number % 3 == 1:
            place = (np.arange(slots) >= random.integers(slots)) == (random.random() < 0.8)
        else:
            place = random.random(slots)
        yield guarantee.low_kw + place * (guarantee.high_kw - guarantee.low_kw)


def judged(guarantee, method, load_kw):
    """The ratio reached, and by how much a limit was passed. The battery is stepped anew here."""
    battery, slot_h = guarantee.battery, guarantee.slot_h
    shifts_kw = np.array([each.grid_kw for each in play(guarantee, method, load_kw)]) - load_kw
    stored_kwh = 0
    passed = max((-shifts_kw - battery.discharge_kw).max(), (shifts_kw - battery.charge_kw).max())
    for shift_kw in shifts_kw:
        stored_kwh = stored_kwh * (1 - battery.dissipation) ** slot_h + shift_kw * slot_h
        passed = max(passed, abs(stored_kwh) - battery.capacity_kwh)
    return (load_kw + shifts_kw).max() / guarantee.windows.lowest_peak_kw(load_kw), passed


def buildings_from(rows, ignoring=0):
    """Each row is a capacity, a discharge limit, a dissipation and a discomfort."""
    return {
        f"b{number}": Building(
            Contract(capacity_kwh=capacity, discharge_kw=discharge, dissipation=dissipation),
            discomfort,
            responds=number >= ignoring,
        )
        for number, (capacity, discharge, dissipation, discomfort) in enumerate(rows)
    }


def harsh_totals(battery, random, slots):
    """An aggregate profile that goes from one of the battery's limits to another."""
    stored_kwh, totals_kw = 0, []
    for _ in range(slots):
        left_kwh = stored_kwh * (1 - battery.dissipation)
        least = max(-battery.discharge_kw, -battery.capacity_kwh - left_kwh)
        most = battery.capacity_kwh - left_kwh
        totals_kw.append(random.choice([least, least, most, random.uniform(least, most), 0]))
        stored_kwh = left_kwh + totals_kw[-1]
    return totals_kw


def price_gaps(seed, count, slots):
    """For each slot, how far the negotiated loss is from that of problem PC, as a fraction."""
    random = np.random.default_rng(seed)
    columns = np.array(
        [*random.uniform(2, 8, (2, count)), [0.1] * count, 10 ** random.uniform(-3, -2, count)]
    )
    exchange = exchange_with(buildings_from(columns.T.tolist()))
    contracts = sign(exchange, 1)
    battery, first_shares = contracts.battery, columns[0] / columns[0].sum()
    totals_kw = harsh_totals(battery, random, slots)
    purchase = buy(exchange, contracts, WIDE_TARIFF, totals_kw, [""] * slots)
    stored, aggregate, gaps = np.zeros(count), 0, []
    for total_kw, agreed in zip(totals_kw, purchase.agreements, strict=True):
        aggregate = 0.9 * aggregate + total_kw
        best, loss = central.price_control(
            total_kw, columns, stored, aggregate, battery, first_shares
        )
        gaps.append(abs(loss(agreed.shifts_kw, agreed.shares) - best) / max(best, 1e-6))
        stored = 0.9 * stored + agreed.shifts_kw
    return gaps, purchase


def procurement_gaps(seed, count, slots, days):
    """How far the day-ahead and real-time welfare are from the central optimum, as fractions."""
    random = np.random.default_rng(seed)
    least_kw, low_price = random.uniform(0, 5, count), random.uniform(0, 0.15, count)
    most_kw = least_kw + random.uniform(2, 15, count)
    users = np.c_[least_kw, most_kw, low_price, low_price + random.uniform(0.05, 0.5, count)]
    costs = [
        (random.choice(prices), random.choice([0, 0.05]) / most_kw.sum())
        for prices in ([0.002, 0.02, 0.06], [0.03, 0.1], [0.2, 0.4, 3])
    ]
    record_kw = most_kw.sum() * random.beta(2, 3, (days + 1, slots)) * np.linspace(0.3, 2, slots)
    plan = procure(
        exchange_with({f"u{number}": User(*row) for number, row in enumerate(users)}),
        clock_slots(slots),
        Costs(*(Cost(*cost) for cost in costs)),
        record_kw[:-1],
        record_kw[-1],
        seed,
    )
    best = expected = best_today = 0
    for samples_kw, capacity_kw in zip(record_kw.T, plan.capacity_kw, strict=True):
        best += central.welfare(users, costs, samples_kw[:-1])[0]
        expected += central.welfare(users, costs, samples_kw[:-1], capacity_kw)[0]
        best_today += central.welfare(users, costs, samples_kw[-1:], capacity_kw)[0]
    draws_kw = np.array(list(plan.draws_kw.values()))
    today = sum(central.user_utility(users, draws) for draws in draws_kw.T) - plan.cost
    return abs(expected / best - 1), abs(today / best_today - 1), plan


def evening_stays(random, count):
    arrivals_s = random.normal(19, 2.5, count).clip(12, 24) * 3600
    return {
        f"v{number}": Stay(
            "clock",
            arrival_s,
            arrival_s + random.uniform(3, 12) * 3600,
            random.uniform(4, 30),
            random.choice([3.7, 7.4, 11]),
        )
        for number, arrival_s in enumerate(arrivals_s)
    }


def household_load_kw(slots, homes):
    return homes * (2 + np.cos((slots.time_s / 3600 - 19) / 24 * 2 * np.pi))


def charging_gap(plan, stays):
    """How far the squares about the mean are from a lower bound on their least, as a fraction."""
    horizon = horizon_of(plan.slots)
    limits_kw = np.array([stay.limits_kw(horizon) for stay in stays.values()])
    needs = np.array([stay.kwh for stay in stays.values()]) / plan.slots.slot_h
    wanted_kw = 0 if plan.profile_kw is None else plan.profile_kw
    least = central.least_squares_about_mean(
        plan.base_kw - wanted_kw, limits_kw, np.minimum(needs, limits_kw.sum(axis=1))
    )
    return np.var(plan.total_kw - wanted_kw) * len(plan.slots) / least - 1


def whole_chain(folder, data, plugs, day):
    """Plan an Elia day for a fleet of tanks, and simulate it. Peaks are of quarter-hour means.

    The load is scaled so that the tanks are about 6 % of it. In each measured total, the simulated
    fleet takes the place of the baseline that the plan assumed.
    """
    inventory, scenario = folder / "plugs.csv", folder / "tanks.toml"
    target, trace = folder / "target.csv", folder / "trace.csv"
    inventory.write_text("id,watts\n" + "".join(f"p{number},2000\n" for number in range(plugs)))
    scenario.write_text(f'version = 1\n[[appliances]]\nmodel = "water-heater"\ncount = {plugs}\n')
    columns = [f"--column={name}={heading}" for name, heading in ELIA_COLUMNS.items()]
    plan = plugmesh(
        *("plan", "peak", data / ELIA, *columns, "--unit", "MW", "--scale", plugs / 1.5e6),
        *("--day", day, "--fleet", inventory, "--out", target, "--json"),
    ).json
    runs = plugmesh(
        *("simulate", "--scenario", scenario, "--strategy", "thermostat,steer"),
        *("--target", target, "--trace", trace, "--json"),
    ).json["runs"]
    others_kw = np.subtract(plan["profile_kw"], plan["target_kw"])
    rows = np.genfromtxt(
        trace, delimiter=",", names=True, dtype=None, usecols=("strategy", "power_w")
    )
    for run in runs:
        fleet_kw = rows["power_w"][rows["strategy"] == run["strategy"]].reshape(96, 900) / 1000
        run["peak_kw"] = (others_kw + fleet_kw.mean(axis=1)).max()
    return plan, *runs
