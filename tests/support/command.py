"""The `plugmesh` command, run as a user runs it."""

import json
import subprocess
import sys

COMMAND = [sys.executable, "-m", "plugmesh"]


def plugmesh(*arguments, expect=0, **options):
    """`.json` is the result, if `--json` was given and there is one."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=400, **options
    )
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr
    done.json = json.loads(done.stdout) if "--json" in arguments and done.stdout else None
    return done


def start(*arguments, **options):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )
