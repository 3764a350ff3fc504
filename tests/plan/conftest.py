import json
import sys
from functools import partial
from types import SimpleNamespace

import pytest

from plugmesh.cli.main import main

FILES = {
    "load.csv": "time,low_kw,high_kw,actual_kw\n"
    + "".join(f"{hour:02}:00,58,75,{74 if 17 <= hour < 21 else 62}\n" for hour in range(24)),
    "buildings.csv": "id,capacity_kwh,discharge_kw,dissipation,discomfort,responds\n"
    "school,2.5,4.8,0.08,0.00213,yes\nBürger/haus #1,2.5,4.8,0.08,0.004,yes\n"
    "<b>hall</b>,2.5,4.8,0.08,,\nutility,2.5,4.8,0.08,0.002,no\n",
    "base.csv": "time,kw\n20:00,40\n22:00,30\n00:00,20\n02:00,10\n04:00,20\n06:00,40\n",
    "vehicles.csv": "id,arrival,departure,kwh,max_kw\n"
    "van,20:00,08:00,50,11\n<b>bus</b>,22:00,06:00,30,22\n",
    "users.csv": "id,min_kw,max_kw,low_price,high_price\n"
    "bakery,5,20,0.05,0.4\npool,0,30,0.02,0.2\n",
    "wind.csv": "time,kw\n"
    + "".join(
        f"2024-10-{day:02} {hour:02}:00,{(day * 13 + hour) % 45}\n"
        for day in range(1, 12)
        for hour in (0, 12)
    ),
}


@pytest.fixture
def files(tmp_path, monkeypatch):
    """A working folder with one small file of each kind."""
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(files, monkeypatch, capsys):
    """`plugmesh ...` in this process, which saves importing the solvers each time."""

    def run(*arguments, expect=0):
        monkeypatch.setattr(sys, "argv", ["plugmesh", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        with pytest.raises(SystemExit) as stopped:
            main()
        stdout, stderr = capsys.readouterr()
        assert stopped.value.code == expect, stderr
        result = json.loads(stdout) if "--json" in arguments and stdout else None
        return SimpleNamespace(stdout=stdout, stderr=stderr, json=result)

    return run


@pytest.fixture
def plan(cli):
    return partial(cli, "plan")
