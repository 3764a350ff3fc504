import numpy as np
import pytest

from plugmesh.errors import InputError
from plugmesh.sim.grid.grid_file import BUILT_IN, load_grid
from plugmesh.sim.grid.recording import read_recording
from support.command import plugmesh
from support.mains import RECORDING


def test_the_ninth_of_august_is_shed_at_once_and_returns_gently(public_data, tmp_path):
    trace, report = tmp_path / "trace.csv", tmp_path / "report.html"
    outputs = ("--trace", trace, "--report", report, "--json")
    result = plugmesh("frequency", public_data / RECORDING, "--plugs", 40, *outputs).json
    available_w = result["available_w"]
    assert result["extreme_hz"] == 48.787
    assert result["switched"] + sum(result["held_back"].values()) == available_w / 1500
    assert result["slowest_s"] <= 1
    assert result["response_w"] >= 0.75 * available_w
    assert result["steepest_return_w"] <= 0.25 * available_w
    assert result["rebound_w"] <= 0.25 * available_w
    rows = np.genfromtxt(trace, delimiter=",", names=True)
    lowest = rows[rows["frequency_hz"].argmin()]
    assert lowest["power_w"] == result["baseline_w"] - result["response_w"]
    assert rows["power_w"][-60:].mean() == pytest.approx(30_000, abs=1500)
    assert report.read_text().count("<img") == 2


def test_a_high_frequency_at_60_hertz_takes_power(tmp_path):
    path = tmp_path / "high.csv"
    path.write_text("time,frequency\n0,60\n2,60.7\n4,60\n")
    done = plugmesh("frequency", path, "--plugs", 12, "--strategy", "thermostat", "--json")
    assert done.json["extreme_hz"] == 60.7
    assert done.json["response_w"] == 1500 * done.json["switched"] > 0


def test_relays_come_near_the_optimum_on_the_built_in_grid(tmp_path):
    report = tmp_path / "report.html"
    options = ("--plugs", 80, "--strategy", "thermostat", "--report", report, "--json")
    result = plugmesh("frequency", *options).json
    assert result["uncontrolled_hz"] == pytest.approx(50 * (1 - 0.02 / 1.5))
    assert result["continuous"]["rms_error_hz"] < 1e-5
    assert result["continuous"]["cost_ratio"] == pytest.approx(1, abs=1e-5)
    # Relays do at least three quarters of what the optimum does for the frequency.
    gained_hz = result["optimum_hz"] - result["uncontrolled_hz"]
    assert result["relays"]["rms_error_hz"] < gained_hz / 4
    assert 1 < result["relays"]["cost_ratio"] < 1.1
    assert "south" in report.read_text()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["a.csv", "--grid", "b.toml"], "Give only one"),
        (["--sensing", "50"], "--sensing is 50"),
        (["--full-mhz", "100"], "from 210"),
        (["--strategy", "central"], "Give one of thermostat"),
    ],
)
def test_a_wrong_option_is_named(arguments, complaint):
    assert complaint in plugmesh("frequency", *arguments, expect=2).stderr


@pytest.mark.parametrize(
    "text",
    [
        "dtm,f\n2019-08-09 15:50:00,50.037\n2019-08-09 15:50:01,49.512\n",
        "Zeit;Frequenz [Hz]\n15:50:01;49,512\n15:50:00;50,037\n",
        "0\t50.037\n1\t49.512\n",
        "time,load,hz\n0,7,50.037\n1,8,49.512\n2,9,\n",
    ],
)
def test_a_recording_is_read_in_its_usual_forms(tmp_path, text):
    (tmp_path / "f.csv").write_text(text)
    recording = read_recording(tmp_path / "f.csv")
    assert (recording.nominal_hz, recording.seconds) == (50, 2)
    assert recording.deviation.at([0, 1.5]) == pytest.approx([0.037, -0.488])


def test_a_long_recording_is_played_around_its_largest_deviation(tmp_path):
    rows = (f"{second},{49.5 if second == 3000 else 50}\n" for second in range(0, 7200, 10))
    (tmp_path / "f.csv").write_text("time,frequency\n" + "".join(rows))
    recording = read_recording(tmp_path / "f.csv")
    assert recording.seconds == 1800
    assert recording.deviation.at([599, 600, 610]).tolist() == [0, -0.5, 0]
    assert "line 302" in recording.deviation.notices[0]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("time,f\n0,50\n1,0\n2,50\n", "line 3.*no mains frequency"),
        ("time,f\n0,0.02\n1,-0.3\n", "no mains frequency"),
        ("time,f\n0,50\n1,\n", "at least two"),
        ("time,a,b\n0,50,50\n1,50,50\n", "Head that column"),
        ("time,f\n0,50\n0,50\n1,50\n", "repeats"),
    ],
)
def test_a_wrong_recording_is_refused(tmp_path, text, complaint):
    (tmp_path / "f.csv").write_text(text)
    with pytest.raises(InputError, match=complaint):
        read_recording(tmp_path / "f.csv")


@pytest.mark.parametrize(
    ("sound", "wrong", "complaint"),
    [
        ('name = "east"', 'name = "north"', "one name"),
        ('["east", "south"]', '["east", "sud"]', "ends at 'sud'"),
        ("buses = [", 'buses = [{ name = "isle", load = 0.001, inertia_s = 1 },', "no lines lead"),
        ("load = 0.35", "load = 0.5", "add up to 1.15"),
        (", step = -0.02", "", "Give a bus a step"),
        ("step = -0.02", "step = -0.5", "would move by 16.7 Hz"),
        ("reactance = 5", "reactance = 0.01", "Merge those"),
        ("inertia_s = 3", "inertia = 3", "buses #2 inertia is not a setting"),
        ("reactance = 4", "reactance = 0", "lines #1 reactance: must be greater"),
    ],
)
def test_a_wrong_grid_is_refused(tmp_path, sound, wrong, complaint):
    (tmp_path / "grid.toml").write_text(BUILT_IN.read_text().replace(sound, wrong))
    with pytest.raises(InputError, match=complaint):
        load_grid(tmp_path / "grid.toml")
