"""What commands that run until they are stopped share."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from plugmesh.cli.common import notice

FleetFolder = Annotated[Path, typer.Argument(metavar="FLEET", help="The folder from `provision`.")]
Duration = Annotated[
    float | None,
    typer.Option("--for", metavar="SECONDS", help="Stop after this long, not only on Ctrl-C."),
]
MAX_DURATION_S = 1e9


def tell(message: str) -> None:
    """A notice that is dropped if it cannot be written: a full disk must not end the run."""
    with suppress(OSError):
        notice(message)


def moments(duration_s: float | None, every_s: float) -> Iterator[float]:
    """The seconds since the start, at a steady beat, until the duration is over."""
    started_s = time.monotonic()
    end_s = math.inf if duration_s is None else duration_s
    while (elapsed_s := time.monotonic() - started_s) < end_s:
        yield elapsed_s
        time.sleep(every_s - (time.monotonic() - started_s) % every_s)
