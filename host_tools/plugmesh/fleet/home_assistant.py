"""The names under which a plug appears in Home Assistant."""

import hashlib

from plugnode import topics
from plugnode.entities import ENTITIES


def node_id(fleet_key: str, plug_key: str) -> str:
    """A digest, since Home Assistant allows fewer characters than a key may hold."""
    return "plugmesh-" + hashlib.sha256(f"{fleet_key}/{plug_key}".encode()).hexdigest()[:16]


def discovery_topics(fleet_key: str, plug_key: str) -> list[str]:
    entities = (line.split("|") for line in ENTITIES.splitlines())
    node = node_id(fleet_key, plug_key)
    return [topics.discovery_topic(platform, node, key) for platform, key, *_ in entities]
