from zoneinfo import ZoneInfo

import pytest

from plugmesh.errors import InputError
from plugmesh.tables.target import read_target


@pytest.fixture
def target_of(tmp_path):
    def read(text, swing=False, **options):
        path = tmp_path / "target.csv"
        path.write_text(text, encoding="utf-8")
        return read_target(path, swing=swing, **options)

    return read


@pytest.mark.parametrize(
    "times",
    [
        "0|900|1800",
        "0 min|15 min|0.5 h",
        "1700000000|1700000900|1700001800",
        "1700000000000|1700000900000|1700001800000",
        "8:00|8:15|8:30",
        "08.00|08.15|08.30",
        "23:45|00:00|00:15",
        "23:30:00|23:45:00|24:00:00",
        "11:45 PM|12:00 AM|12:15 a.m.",
        "00:00 - 00:15|00:15 - 00:30|00:30 - 00:45",
        "2024-01-31 23:45|2024-02-01|2024-02-01T00:15:00.000",
        "2024-10-27T02:45+02:00|2024-10-27T02:00+01:00|2024-10-27T01:15Z",
        "2024-10-27 02:45 CEST|2024-10-27 02:00 CET|2024-10-27 02:15 CET",
        "01.02.2024 23:45|02.02.2024 00:00|02.02.2024 00:15",
        "01/02/2024 10:00|01/02/2024 10:15|01/02/2024 10:30",
        "1/2/24 11:45 PM|1/3/24 12:00 AM|1/3/24 12:15 AM",
        "01/02/2024 23:45|02/02/2024 00:00|02/02/2024 00:15",
        "31 Jan 2024 23:45|Feb 1, 2024 00:00|01-Feb-2024 00:15",
        "202401312345|202402010000|202402010015",
    ],
)
@pytest.mark.parametrize("header", ["", "Time;Target\n"])
@pytest.mark.parametrize("direction", [1, -1])
def test_every_spelling_of_time_gives_the_same_series(target_of, times, header, direction):
    rows = [f"{time};{1000 * n}\n" for n, time in enumerate(times.split("|"), start=1)]
    series = target_of(header + "".join(rows[::direction]))
    assert series.time_s.tolist() == [0, 900, 1800]
    assert series.values.tolist() == [1000, 2000, 3000]
    assert series.duration_s == 2700


@pytest.mark.parametrize(
    "text",
    [
        "time_min,kW\n0,1.5\n1,2\n",
        "# t, power_kw\n0,1.5\n60,2\n",
        "time,power\ns,kW\n0,1.5\n60,2\n",
        "Plan for Monday\nZeit;Leistung [MW]\n0:00;0,0015\n0:01;0,002\n",
        "date,time,watts\n2024-01-01,23:59,1500\n2024-01-02,00:00,2000\n",
        ",time,load\n0,0,1500\n1,60,2000\n",
        "time_s,target_w,power_w\n0,1500,7\n60,2000,8\n",
        "watts,time\n1500,0\n2000,60\n",
        "0 1500\n60 2000\n",
        "time,watts\n,-\n0,1500\n60,2000\n",
    ],
)
def test_columns_and_units_are_found(target_of, text):
    series = target_of(text)
    assert (series.time_s.tolist(), series.values.tolist()) == ([0, 60], [1500, 2000])


def test_columns_can_be_named(target_of):
    series = target_of("a,b (kW),c\n5,1,0\n6,2,10\n", time_column="C", value_column="b")
    assert (series.time_s.tolist(), series.values.tolist()) == ([0, 10], [1000, 2000])


def test_each_value_holds_until_the_next(target_of):
    series = target_of("0,-1\n10,50%\n20,1\n", swing=True)
    assert series.at([-1, 0, 9.9, 10, 25, 99]).tolist() == [-1, -1, -1, 0.5, 1, 1]


def test_a_zone_unfolds_the_hour_that_comes_twice(target_of):
    text = "".join(f"27.10.2024 0{hour}:00;500\n" for hour in (1, 2, 2, 3))
    assert target_of(text, zone=ZoneInfo("Europe/Berlin")).duration_s == 4 * 3600
    with pytest.raises(InputError, match=r"line 3: .* repeats line 2.*clock change"):
        target_of(text)


@pytest.mark.parametrize(
    ("text", "swing", "message"),
    [
        ("01/02/2024,1\n01/03/2024,2\n", False, "could be 2024-01-02 or 2024-02-01"),
        ("2024-02-28,1\n2024-02-30,2\n", False, "line 2: '2024-02-30'"),
        ("2024-01-01 00:00Z,1\n2024-01-01 01:00,2\n", False, "line 2: .* no UTC offset"),
        ("0:00,1\n0:30,2\n0:15,3\n0:45,4\n", False, "line 3: .* out of order"),
        ("45292.0,1\n45292.25,2\n45292.5,2\n", False, "count of days"),
        ("0,100\n", False, "Add a second"),
        ("100\n200\n", False, "column of times and a column of values"),
        ("0,\n1,5\n2,6\n", False, "line 1: .* no value"),
        ("0,1,5\n1,2,5\n", False, "more than a time and a value"),
        ("time,a,b\n0,1,2\n1,2,3\n", False, "could hold the values"),
        ("time,load_kwh\n0,1\n1,2\n", False, "is in kwh"),
        ("0,-0.5\n2,0.5\n", False, "give --swing"),
        ("0,500\n2,0.5\n", True, "leave out --swing"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(target_of, text, swing, message):
    with pytest.raises(InputError, match=message):
        target_of(text, swing)
