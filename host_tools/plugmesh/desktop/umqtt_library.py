"""umqtt.simple for the desktop. ESP32 images have it built in, and pip cannot install it."""

import hashlib
import os
import tarfile
import tempfile
from pathlib import Path

import platformdirs

from plugmesh.errors import InputError, PlugmeshError

_RELEASE = "micropython-umqtt.simple==1.3.4"
_SHA256 = "b6a2520239e3992c63a7de9370ee9b3d9d27819a90359c521f1c0f7ccab8d12f"
_MEMBER = "micropython-umqtt.simple-1.3.4/umqtt/simple.py"


def umqtt_source() -> Path:
    """The library's `simple.py`, fetched into the user's cache the first time."""
    if folder := os.environ.get("PLUGMESH_UMQTT"):
        for source in (Path(folder, "umqtt", "simple.py"), Path(folder, "simple.py")):
            if source.is_file():
                return source
        raise InputError(f"PLUGMESH_UMQTT is {folder}, which holds no umqtt/simple.py.")
    source = platformdirs.user_cache_path("plugmesh") / "umqtt-1.3.4" / "simple.py"
    if not source.is_file():
        source.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=source.parent) as scratch:
            _unpack(_download(Path(scratch))).replace(source)
    return source


def _download(scratch: Path) -> Path:
    from unearth import PackageFinder

    index = os.environ.get("PIP_INDEX_URL")
    finder = PackageFinder(index_urls=[index] if index else ())
    try:
        package = finder.find_best_match(_RELEASE).best
        if package is None:
            raise LookupError("the package index does not list it")
        response = finder.session.get(package.link.url_without_fragment)
        response.raise_for_status()
    except Exception as error:
        raise PlugmeshError(
            f"Cannot download {_RELEASE}: {error}. Check the network, or set PLUGMESH_UMQTT to a "
            "folder that holds umqtt/simple.py."
        ) from error
    if hashlib.sha256(response.content).hexdigest() != _SHA256:
        raise PlugmeshError(f"The download of {_RELEASE} has the wrong checksum, and is not used.")
    archive = scratch / "umqtt.tar.gz"
    archive.write_bytes(response.content)
    return archive


def _unpack(archive: Path) -> Path:
    with tarfile.open(archive) as members:
        member = members.extractfile(_MEMBER)
        assert member is not None, "the checksum vouches for the contents"
        source = archive.with_name("simple.py")
        source.write_bytes(member.read())
    return source
