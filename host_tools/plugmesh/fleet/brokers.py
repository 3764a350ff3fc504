"""A fleet's brokers, and which of them each site's plugs try first."""

from collections.abc import Sequence
from dataclasses import dataclass

from plugmesh.errors import InputError
from plugmesh.fleet.broker_address import BrokerAddress, parse_broker
from plugmesh.fleet.keys import has_control_characters
from plugmesh.tables.findings import quoted

# Every plug holds the list, and every broker has a bridge to every other.
MAX_BROKERS = 8
FIRST_FOLDER = "broker"
OTHER_FOLDERS = "brokers"


@dataclass(frozen=True)
class Broker:
    # From 1, in the order given. Paths, logins and topics hold this, and never a site's name.
    number: int
    address: BrokerAddress
    # Case-folded. Empty text stands for the sites that no broker is tied to.
    sites: frozenset[str]

    def file(self, name: str) -> str:
        """Its place in the fleet folder."""
        folder = FIRST_FOLDER if self.number == 1 else f"{OTHER_FOLDERS}/{self.number}"
        return f"{folder}/{name}"


def parse_brokers(texts: Sequence[str], tls: bool) -> list[Broker]:
    """Each text is `HOST:PORT` or `SITE=HOST:PORT`. An address given twice is one broker."""
    sites_at: dict[BrokerAddress, set[str]] = {}
    address_of: dict[str, BrokerAddress] = {}
    for text in texts:
        site, equals, where = text.rpartition("=")
        address, site = parse_broker(where, tls), site.strip()
        if equals and (not site or has_control_characters(site)):
            raise InputError("--broker SITE=HOST:PORT needs a printable site before the = sign.")
        sites_at.setdefault(address, set())
        if address_of.setdefault(site.casefold(), address) != address and site:
            raise InputError(
                f"--broker: the site {quoted(site)} has two brokers. Tie it to one; its plugs "
                "fall back on the others anyway."
            )
    if len(sites_at) > MAX_BROKERS:
        raise InputError(
            f"--broker: {len(sites_at)} brokers are more than {MAX_BROKERS}. Tie several sites to "
            "one address, or use a clustered broker."
        )
    if len({address.is_loopback for address in sites_at}) > 1:
        raise InputError(
            "--broker: a loopback broker cannot be reached by the others. Give every broker its "
            "address on the plugs' network."
        )
    address_of.setdefault("", next(iter(sites_at)))
    for site, address in address_of.items():
        sites_at[address].add(site)
    return [
        Broker(number, address, frozenset(sites))
        for number, (address, sites) in enumerate(sites_at.items(), 1)
    ]


def failover_order(brokers: Sequence[Broker], site: str) -> list[Broker]:
    """The site's own, then the others in a ring, so that a broker's plugs all move to the same."""
    by_site = {name: broker for broker in brokers for name in broker.sites}
    first = by_site.get(site.casefold(), by_site[""]).number - 1
    return [*brokers[first:], *brokers[:first]]
