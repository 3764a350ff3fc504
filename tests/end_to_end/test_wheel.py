"""The built wheel works away from the checkout. Its dependencies are borrowed from this Python."""

import json
import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent


@pytest.mark.usefixtures("micropython")
def test_the_wheel_carries_all_that_demo_init_and_image_need(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    # With -S no .pth file is read, so the checkout cannot be found.
    paths = f"{tmp_path / 'site'}:{sysconfig.get_path('purelib')}"

    def installed(*arguments):
        command = [sys.executable, "-S", "-m", "plugmesh", *arguments, "--json"]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths}, capture_output=True
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    installed("init")
    installed("provision", "plugs.csv", "--out", "fleet")
    installed("image", "fleet", "cellar-tank", "--out", "tank.bin")
    assert (tmp_path / "tank.bin").stat().st_size == 2 << 20
    demo = installed("demo", "--plugs", "4", "--hours", "0.02")
    assert (demo["runtime"], demo["mismatches"]) == ("micropython", 0)
    assert installed("simulate", "--scenario", "mixed-5", "--engine", "firmware", "--hours", "0.1")
