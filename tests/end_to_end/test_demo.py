import json
import os
import signal
import tempfile
import time
from pathlib import Path

import pytest

from plugmesh.cli.common import progress_bar
from plugmesh.demo.run import DemoOptions, run_demo
from plugmesh.desktop import local_broker
from support.command import plugmesh, start

pytestmark = pytest.mark.usefixtures("micropython", "mosquitto")


def test_real_firmware_follows_a_real_signal_and_its_logs_replay(tmp_path, public_data):
    signal_file = public_data / "regulation/pjm_regd_2020-07.csv"
    options = ["--target", signal_file, "--swing", 4000, "--hours", 0.2, "--out", tmp_path]
    result = plugmesh("demo", *options, "--json").json
    assert (result["runtime"], result["broker"], result["plugs"]) == (
        "micropython",
        "mosquitto",
        24,
    )
    assert result["rmse_w"] < result["uncoordinated_rmse_w"]
    assert (result["replayed_decisions"] > 20_000, result["mismatches"]) == (True, 0)
    page = Path(result["report"]).read_text(encoding="utf-8")
    assert 'src="http' not in page
    assert page.count("<figure") >= 4

    log = sorted(Path(result["logs"]).iterdir())[0]
    lines = log.read_text().splitlines()
    at = max(number for number, line in enumerate(lines) if '"tick"' in line)
    tick = json.loads(lines[at])
    lines[at] = json.dumps(tick | {"relay": 1 - tick["relay"]})
    log.write_text("\n".join(lines) + "\n")
    assert plugmesh("replay", log, "--json", expect=1).json["mismatches"] == 1


def test_24_nodes_apportion_over_a_broker_and_their_logs_replay(tmp_path):
    options = ["--strategy", "apportion", "--hours", 0.01, "--out", tmp_path]
    result = plugmesh("demo", *options, "--json").json
    assert (result["runtime"], result["plugs"], result["mismatches"]) == ("micropython", 24, 0)
    assert result["replayed_decisions"] > 20_000
    assert result["rmse_w"] < result["uncoordinated_rmse_w"] / 4


def test_the_demo_needs_no_mosquitto(tmp_path, monkeypatch):
    monkeypatch.setattr(local_broker, "find_mosquitto", lambda: None)
    options = DemoOptions(4, 2, 0.02, "greedy", None, None, tmp_path, 0, None)
    demo = run_demo(options, print, progress_bar)
    assert (demo.performance.broker, demo.runtime) == ("amqtt", "micropython")
    assert (demo.verdict.decisions > 500, demo.verdict.mismatches) == (True, 0)


def processes_working_in(folder):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if os.readlink(process / "cwd").startswith(str(folder)):
                found.append(os.readlink(process / "exe"))
        except OSError:
            continue
    return found


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="needs /proc")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_demo_leaves_nothing_behind(tmp_path, stop):
    # Mosquitto, started by root, runs as another user, who must be able to get here.
    with tempfile.TemporaryDirectory() as scratch:
        os.chmod(scratch, 0o711)
        demo = start(
            "demo",
            "--plugs",
            4,
            "--hours",
            2,
            "--out",
            tmp_path,
            env=os.environ | {"TMPDIR": scratch},
        )
        while not list(tmp_path.glob("logs/*")):
            assert demo.poll() is None, demo.stderr.read()
            time.sleep(0.1)
        assert len(processes_working_in(scratch)) == 5
        demo.send_signal(stop)
        assert "Traceback" not in demo.communicate(timeout=60)[1]
        assert (processes_working_in(scratch), os.listdir(scratch)) == ([], [])
