"""The plug's config, which provisioning writes and the plug only reads."""

import json

from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

_PATH = "config.json"
_VERSION = const(1)


def load_config(slot: str) -> "dict[str, Any]":
    try:
        with open(slot + "/" + _PATH) as file:
            config: dict[str, Any] = json.load(file)
        version = config["version"]
    except (OSError, ValueError, KeyError, TypeError):
        raise ValueError(_PATH + " is missing or damaged: run plugmesh update --device")  # noqa: B904
    if version != _VERSION:
        raise ValueError(_PATH + " is newer than this firmware: update the firmware")
    return config
