from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from plugmesh.errors import InputError
from plugmesh.tables.columns import Reading
from plugmesh.tables.header import Field
from plugmesh.tables.series import POWER_OR_ENERGY, read_series
from plugmesh.tables.slots import day_of, values_in
from plugmesh.tables.units import PRICE_PER_KWH

LOAD = Field("load", (), POWER_OR_ENERGY)
AUTUMN = "time,load_kw\n" + "".join(
    f"27.10.2024 0{hour}:00,{value}\n" for value, hour in enumerate([0, 1, 2, 2, 3])
)


@pytest.fixture
def read(tmp_path):
    def run(text, field=LOAD, start=None, slot_s=None, **reading):
        (tmp_path / "series.csv").write_text(text, encoding="utf-8")
        series = read_series(tmp_path / "series.csv", [field], Reading(**reading))
        slots = day_of(series, start, slot_s)
        return values_in(series, field.name, slots).tolist(), slots, series.findings.notices

    return run


@pytest.mark.parametrize(
    ("heading", "options", "kilowatts"),
    [
        ("load_kw", {}, 2),
        ("Load [MW]", {}, 2000),
        ("Load [MWh] as metered", {}, 8000),
        ("load", {"unit": "kWh"}, 8),
        ("load feeder A", {"unit": "MW", "headings": {"load": "load feeder A"}}, 2000),
        ("load_w", {"unit": "MW"}, 0.002),
        ("Netz [kW] roh", {"headings": {"load": "Netz"}}, 2),
    ],
)
def test_units(read, heading, options, kilowatts):
    text = f"time,other_kw,{heading}\n00:00,7,2\n00:15,7,2\n"
    assert read(text, **options)[0] == pytest.approx([kilowatts] * 2)


@pytest.mark.parametrize(
    ("heading", "price"),
    [("price", 20), ("Belgien [€/MWh]", 0.02), ("eur_per_mwh", 0.02), ("price (ct/kWh)", 0.2)],
)
def test_prices_are_for_each_kilowatt_hour(read, heading, price):
    text = f"time,{heading}\n00:00,20\n01:00,20\n"
    assert read(text, Field("price", (), PRICE_PER_KWH))[0] == pytest.approx([price] * 2)


def test_newest_first_rows_are_averaged_into_longer_slots(read):
    values, slots, _ = read("time,kw\n00:30,7\n00:00,5\n23:30,3\n23:00,1\n", slot_s=3600)
    assert (values, slots.labels()) == ([2, 6], ["23:00", "00:00"])


def test_a_time_zone_tells_the_repeated_hour_apart(read):
    values, slots, _ = read(AUTUMN, zone=ZoneInfo("Europe/Berlin"))
    assert values == [0, 1, 2, 3, 4]
    assert slots.labels()[2:4] == ["2024-10-27T02:00:00+02:00", "2024-10-27T02:00:00+01:00"]


def test_a_day_is_local_and_a_clock_change_on_another_does_not_matter(read):
    text = AUTUMN + "".join(f"28.10.2024 {hour:02}:00,9\n" for hour in range(24))
    assert read(text, start=datetime(2024, 10, 28))[0] == [9] * 24


@pytest.mark.parametrize("gap", ["00:15,-\n", ""])
def test_a_short_gap_is_bridged_with_a_notice(read, gap):
    values, _, notices = read(f"time,kw\n00:00,1\n{gap}00:30,3\n00:45,3\n01:00,3\n")
    assert values == [1, 2, 3, 3, 3]
    assert "no value at 00:15" in notices[0]


def test_a_count_of_hours_is_taken_as_such_with_a_notice(read):
    _, slots, notices = read("time,kw\n0,1\n1,1\n2,1\n")
    assert slots.slot_s == 3600 and "read as hours" in notices[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AUTUMN, "line 5: this time is also on line 4.*--timezone"),
        ("time,kw\n00:00,1\n01:00,\n02:00,\n03:00,1\n", "no value at 01:00"),
        ("time,kw\n00:00,1\n00:15,1\n00:30,\n", "no value at 00:30"),
        ("time,kw\n00:00,1\n00:15,1\n00:30,1\n00:50,1\n", "line 5: .*slots of one length"),
        ("time,kw\n0,1\n15,1\n30,1\n", "too little for seconds"),
        ("time,load\n00:00,1\n01:00,1\n", "--unit"),
        ("time,kw\n00:00,1\n", "Add a second"),
        ("time,a_kw,b_kw\n00:00,1,2\n01:00,1,2\n", "--column"),
        ("time,kw\n2024-01-01 00:00,1\n2024-02-01 00:00,1\n", "--day 2024-02-01"),
    ],
)
def test_what_cannot_be_read_is_explained(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
