"""The parts of the ESP32's `machine` that the firmware uses."""

import world

# The exit code that tells the host to start the plug again.
RESET_EXIT_CODE = 75


class Pin:
    IN = 1
    OUT = 3

    def __init__(self, number: int, mode: int = IN, value: "int | None" = None) -> None:
        self.number = number
        if mode == Pin.OUT:
            world.levels[str(number)] = int(value or 0)

    def value(self, level: int) -> None:
        world.levels[str(self.number)] = int(level)


class WDT:
    def __init__(self, timeout: int) -> None:
        self._timeout_ms = timeout
        self.feed()
        world.on_wake.append(self._check)

    def feed(self) -> None:
        self._fed_ms = world.sensed["now_ms"]

    def _check(self) -> None:
        if world.sensed["now_ms"] - self._fed_ms > self._timeout_ms:
            print("watchdog")
            reset()


def reset() -> None:
    raise SystemExit(RESET_EXIT_CODE)
