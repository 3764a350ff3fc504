"""Ids and fleet names are users' text. Their keys go into topics, logins and file names."""

import hashlib
import re
import unicodedata

# The longest topic holds two keys, and umqtt breaks past 122 bytes.
MAX_KEY_BYTES = 40
KEY_PATTERN = rf"^[A-Za-z0-9_~-]{{1,{MAX_KEY_BYTES}}}$"

_DIGEST_DIGITS = 12
_PLAIN = re.compile(rf"[A-Za-z0-9_-]{{1,{MAX_KEY_BYTES}}}")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def key_for(name: str) -> str:
    """A plain name is its own key. Any other becomes `readable-part~digest`.

    No plain name holds a tilde, so the two kinds never meet. Keys must never change: plugs in the
    field hold them.
    """
    if _PLAIN.fullmatch(name) and not _WINDOWS_DEVICE.fullmatch(name):
        return name
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    readable = "-".join(re.findall(r"[A-Za-z0-9]+", unaccented)) or "x"
    digest = hashlib.sha256(unicodedata.normalize("NFC", name).encode()).hexdigest()
    return f"{readable[: MAX_KEY_BYTES - _DIGEST_DIGITS - 1]}~{digest[:_DIGEST_DIGITS]}"


def has_control_characters(name: str) -> bool:
    return any(unicodedata.category(character) in ("Cc", "Cs") for character in name)
