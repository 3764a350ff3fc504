"""The board files: which pins a kind of socket uses, and what it can switch."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from plugmesh import bundled_files
from plugmesh.fleet.stored_files import Stored, load

DEFAULT_BOARD = "generic-esp32"
MAINS_V = 230

Pin = Annotated[int, Field(ge=0, le=48, strict=True)]


class Relay(Stored):
    kind: Literal["plain"]
    pin: Pin
    active_high: bool


class Probe(Stored):
    kind: Literal["ds18b20"]
    pin: Pin


class Board(Stored):
    title: str
    chip: str
    rated_a: Annotated[float, Field(gt=0, allow_inf_nan=False)]
    relay: Relay
    probe: Probe

    @property
    def rated_w(self) -> float:
        return self.rated_a * MAINS_V

    @model_validator(mode="after")
    def _pins_differ(self) -> Self:
        if self.relay.pin == self.probe.pin:
            raise ValueError("the relay and the probe share a pin")
        return self


def load_boards() -> dict[str, Board]:
    """Every board, by its file's name."""
    return {
        path.stem: load(path, Board, "Correct the board file.")
        for path in sorted(bundled_files.BOARDS.glob("*.toml"))
    }
