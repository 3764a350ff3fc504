"""Files as their publishers export them."""

import os
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from plugmesh.tables.header import Field
from plugmesh.tables.numbers import read_numbers
from plugmesh.tables.table import read_table
from plugmesh.tables.target import read_target
from plugmesh.tables.times import read_times
from plugmesh.tables.units import ENERGY_WH, FREQUENCY_HZ

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def data():
    if not os.environ.get("PLUGMESH_DATA"):
        pytest.skip("PLUGMESH_DATA does not name the folder of public data")
    return Path(os.environ["PLUGMESH_DATA"])


def test_pjm_regulation_signal(data):
    series = read_target(data / "regulation/pjm_regd_2020-07.csv", swing=True)
    assert (len(series.values), series.duration_s, series.values[0]) == (43200, 86400, -0.96937)


def test_elia_is_newest_first_across_both_clock_changes(data):
    table = read_table(data / "load/elia_ods001_2022-03_to_12.csv")
    times = read_times(table, table.require(Field("datetime")))
    load = read_numbers(table, table.require(Field("total load")), optional=True)
    table.findings.raise_problems()
    assert set(np.diff(times.seconds)) == {-900}
    assert load[0] == 7493.37


def test_smard_load_has_thousands_dots_and_local_time(data):
    table = read_table(data / "load/smard_consumption_2024-01_to_05.csv")
    times = read_times(table, table.columns[0], zone=BERLIN)
    energy_wh = read_numbers(table, table.columns[2], ENERGY_WH)
    table.findings.raise_problems()
    assert set(np.diff(times.seconds)) == {900}
    assert energy_wh[0] == 10_148.25e6


def test_smard_prices_repeat_an_hour_and_have_gaps(data):
    table = read_table(data / "prices/smard_day_ahead_2024_hourly.csv")
    times = read_times(table, table.columns[0], zone=BERLIN)
    prices = [read_numbers(table, column, optional=True) for column in table.columns[2:]]
    table.findings.raise_problems()
    assert set(np.diff(times.seconds)) == {3600}
    assert (prices[0][0], prices[2][-1]) == (0.10, -1.26)
    assert np.isnan(prices[13]).all()


def test_trondheim_has_decimal_commas_and_missing_times(data):
    table = read_table(data / "ev/trondheim_charging_reports.csv")
    ends = read_times(table, table.require(Field("End_plugout")), optional=True)
    energy_wh = read_numbers(table, table.require(Field("El_kWh")), ENERGY_WH)
    table.findings.raise_problems()
    assert (len(table.lines), np.isnan(ends.seconds).sum(), energy_wh[0]) == (6878, 34, 300)


def test_frequency_has_three_decimals_throughout(data):
    table = read_table(data / "frequency/gb-2019-08-09-frequency.csv")
    assert read_numbers(table, table.columns[1], FREQUENCY_HZ).min() == 48.787


def test_american_dates_are_settled_by_running_through_midnight(data):
    table = read_table(data / "hot_water/uef_medium.csv")
    times = read_times(table, table.columns[0])
    table.findings.raise_problems()
    assert times.seconds[-1] == datetime(2018, 1, 2, 23, 59, tzinfo=UTC).timestamp()
