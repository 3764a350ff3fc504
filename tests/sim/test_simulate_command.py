import json
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from plugmesh.cli.main import app
from plugmesh.errors import InputError

SMALL = ["simulate", "--plugs", "20", "--hours", "1", "--json"]


def simulate(*arguments):
    result = CliRunner().invoke(app, [*SMALL, *map(str, arguments)], catch_exceptions=False)
    return json.loads(result.stdout)


def test_the_trace_bears_out_the_figures(tmp_path):
    fields = simulate("--trace", tmp_path / "t.csv", "--report", tmp_path / "r.html")
    trace = np.genfromtxt(tmp_path / "t.csv", delimiter=",", names=True)
    error_w = (trace["power_w"] - trace["target_w"])[1800:]
    assert trace.dtype.names == ("time_s", "target_w", "power_w")
    assert list(trace["time_s"]) == list(range(3600))
    assert fields["rmse_w"] == pytest.approx(np.sqrt(np.mean(error_w**2)))
    assert {"switches_per_day", "shortfall_k", "frames_per_s"} <= fields.keys()
    assert "pjm_score" not in fields
    assert f"{fields['rmse_w'] / 1000:.2f} kW" in (tmp_path / "r.html").read_text()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.html", "t.csv"]


def test_a_signal_is_scored_only_if_the_run_is_long_enough(tmp_path):
    signal = tmp_path / "signal.csv"
    signal.write_text("".join(f"{t},{np.sin(t / 100):.3f}\n" for t in range(0, 7200, 2)))
    regulation = ["--target", signal, "--swing", 10_000, "--plugs", 100]
    assert simulate(*regulation)["pjm_score"] is None
    assert simulate(*regulation, "--hours", 2)["pjm_score"] > 0.9
    with pytest.raises(InputError, match="lasts 2 h, less than the 3 h"):
        simulate(*regulation, "--hours", 3)


def test_a_sweep_gives_the_figures_of_single_runs(tmp_path):
    sweep = ["--strategy", "thermostat,greedy", "--degree", "4,8", "--report", tmp_path / "r.html"]
    command = [sys.executable, "-m", "plugmesh", *SMALL, *sweep, "--trace", tmp_path / "t.csv"]
    runs = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["runs"]
    assert [run["degree"] for run in runs] == [None, 4, 8]
    assert runs[2] == simulate("--strategy", "greedy", "--degree", 8)
    assert "against the graph" in (tmp_path / "r.html").read_text()
    assert (tmp_path / "t.csv").read_text().endswith(",paper-constant,greedy,8\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--scenario paper", "neither a file nor a built-in"),
        ("--strategy magic", "no strategy 'magic'"),
        ("--strategy pem --engine firmware", "Use --engine reference"),
        ("--plugs 80 --degree 61 --engine firmware", "at most 60 neighbours"),
        ("--degree ten", "--degree is 'ten'"),
        ("--loss 30", "--loss is 30"),
        ("--hours nan", "--hours is nan"),
        ("--plugs 0", "--plugs is 0"),
        ("--swing 100", "--target"),
        ("--set gain", "a name and a number"),
        ("--set delta=0.1", "No chosen strategy has a parameter 'delta'"),
        ("--report absent/r.html", "does not exist"),
        ("--report t.csv", "named twice"),
        ("--target t.csv", "named twice"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        simulate("--trace", "t.csv", *arguments.split())
    assert not list(tmp_path.iterdir())
