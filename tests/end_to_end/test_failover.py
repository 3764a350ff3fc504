"""Desktop plugs on two bridged Mosquittos, over TLS."""

import pytest

from support.bridged_fleet import provisioned_sites
from support.command import plugmesh
from support.outage import WARM_UP_S, Outage

pytestmark = pytest.mark.usefixtures("micropython", "mosquitto")

PLUGS = 12
RATING_W = 2000


def test_the_fleet_tracks_while_each_broker_dies_and_returns(tmp_path):
    fleet = provisioned_sites(tmp_path, 2, PLUGS)
    with Outage(fleet).running() as outage:
        assert outage.follow(2 * RATING_W, WARM_UP_S).at_home[-1] == PLUGS
        for broker in fleet.brokers:
            outage.kill(broker)
            # More than the plugs that kept their broker can draw.
            without = outage.follow(8 * RATING_W, 130)
            assert without.online_s <= 30
            assert without.rmse_w(from_s=60) <= RATING_W, without
            assert outage.told("target_w") == [8 * RATING_W] * PLUGS
            assert set(without.at_home) == {PLUGS // 2}
            assert outage.told("links") == ["++++"] * PLUGS

            outage.revive(broker)
            returning = outage.follow(2 * RATING_W, 200)
            assert returning.rmse_w(from_s=60) <= RATING_W, returning
            assert returning.at_home[-1] == PLUGS
            # They came back at three or more different moments.
            assert len(set(returning.at_home)) > 3


def test_the_desktop_command_starts_every_broker(tmp_path):
    fleet = provisioned_sites(tmp_path, 2, 2)
    done = plugmesh("desktop", fleet.path, "--speed", 100, "--for", 0.2, "--json")
    assert done.json["simulated_s"] > 0
    assert all(f"Started mosquitto on {broker.address}" in done.stderr for broker in fleet.brokers)
