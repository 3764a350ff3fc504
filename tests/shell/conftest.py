import pytest

from support.peer import Peer
from support.workbench import Workbench, plug_config


@pytest.fixture
def peer():
    peer = Peer()
    yield peer
    peer.close()


@pytest.fixture
def boot(runtime, peer, tmp_path):
    """Boots a plug. Each one that a test boots finds the flash as the last left it."""
    benches = []

    def boot(runtime=runtime, seed=1, **changes):
        config = plug_config(peer.port, **changes)
        benches.append(Workbench(runtime, config, tmp_path / "flash", peer, seed))
        return benches[-1]

    yield boot
    for bench in benches:
        bench.plug.stop()
