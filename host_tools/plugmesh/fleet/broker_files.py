"""Mosquitto's configuration, password file and access list."""

import hashlib
import re
import secrets
from base64 import b64decode, b64encode
from collections.abc import Mapping
from pathlib import Path

from plugmesh.fleet import folder
from plugmesh.fleet.folder import Fleet
from plugnode import topics

_GENERATED = "# Written by plugmesh provision, which overwrites any edits."
# Mosquitto's own default. Stretching adds nothing to 160 random bits, and it would stall the
# broker when a whole fleet reconnects.
_HASH_ITERATIONS = 101
_SALT_BYTES = 12
_USER_AND_SALT = re.compile(r"^([^:\n]+):\$7\$\d+\$([A-Za-z0-9+/]{16})\$", re.MULTILINE)
_MAX_PACKET_BYTES = 1 << 20


def mosquitto_conf(fleet: Fleet, root: Path) -> bytes:
    """For a fleet folder that lies at `root`. Mosquitto reads a path to the end of its line."""
    broker = fleet.broker
    lines = [
        _GENERATED,
        "# Start it as the owner of these files. Started as root, it cannot read them.",
        "allow_anonymous false",
        f"password_file {root / folder.BROKER_PASSWORDS}",
        f"acl_file {root / folder.BROKER_ACL}",
        "persistence false",
        "set_tcp_nodelay true",
        f"max_packet_size {_MAX_PACKET_BYTES}",
        "",
        f"listener {broker.port} {broker.host if broker.is_loopback else ''}".rstrip(),
    ]
    if fleet.settings.tls:
        lines += [
            f"cafile {root / folder.CA_CERTIFICATE}",
            f"certfile {root / folder.BROKER_CERTIFICATE}",
            f"keyfile {root / folder.BROKER_KEY}",
        ]
    return _text(lines)


def access_list(fleet: Fleet) -> bytes:
    """Spelled out for each user, since a `pattern` line would hold for the host logins too."""
    fleet_wide = [topics.fleet_topic(fleet.key, leaf) for leaf in (topics.TARGET, topics.FLEET)]
    lines = [_GENERATED]

    def allow(user: str, read: list[str], write: list[str]) -> None:
        lines.extend(("", f"user {user}"))
        lines.extend(f"topic read {topic}" for topic in read)
        lines.extend(f"topic write {topic}" for topic in write)

    allow("reader", read=[topics.fleet_topic(fleet.key, "#")], write=[])
    allow("target", read=[], write=fleet_wide)
    allow("owner", read=[], write=[topics.plug_topic(fleet.key, "+", topics.OWNER)])
    for plug in fleet.plugs:
        frames = [
            topics.plug_topic(fleet.key, key, topics.FRAME) for key in fleet.senders[plug.key]
        ]
        allow(
            plug.user,
            read=[*frames, *fleet_wide, topics.plug_topic(fleet.key, plug.key, topics.OWNER)],
            write=[
                topics.plug_topic(fleet.key, plug.key, leaf)
                for leaf in (topics.FRAME, topics.STATUS, topics.JOURNAL)
            ],
        )
    return _text(lines)


def password_list(passwords: Mapping[str, str], old_list: Path) -> bytes:
    """Mosquitto's $7$ format. Salts are kept, so that a run that changes nothing writes nothing."""
    old_text = old_list.read_text("ascii", "replace") if old_list.exists() else ""
    old_salts = dict(_USER_AND_SALT.findall(old_text))
    lines = []
    for user, password in passwords.items():
        salt = b64decode(old_salts.get(user, "")) or secrets.token_bytes(_SALT_BYTES)
        digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _HASH_ITERATIONS)
        encoded = "$".join(b64encode(part).decode() for part in (salt, digest))
        lines.append(f"{user}:$7${_HASH_ITERATIONS}${encoded}")
    return _text(lines)


def _text(lines: list[str]) -> bytes:
    # A path may hold bytes that are not UTF-8.
    return ("\n".join(lines) + "\n").encode(errors="surrogateescape")
