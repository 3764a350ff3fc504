import json

import pytest

from plugmesh.plan.negotiation.exchange import Exchange
from plugmesh.plan.negotiation.local import LocalTransport
from plugmesh.plan.price.auction import Tariff
from plugmesh.plan.price.utility import buy, sign
from support.planning import buildings_from

ROWS = [(2.5, 4.8, 0.08, 0.00217), (2.5, 4.8, 0.08, 0.00391)]


class Tapped(LocalTransport):
    """Records the answers, and lets a test change those of `b0`."""

    def __init__(self, change=lambda payload: payload):
        super().__init__(buildings_from(ROWS))
        self.change, self.answers = change, []

    def receive(self, awaited):
        for name, payload in super().receive(awaited):
            self.answers.append(json.loads(payload))
            yield name, self.change(payload) if name == "b0" else payload


def test_a_building_says_only_its_contract_and_its_shifts():
    wire = Tapped()
    exchange = Exchange("price", wire, print)
    buy(exchange, sign(exchange, 1), Tariff(), [-3, 1], ["", ""])
    assert {answer["version"] for answer in wire.answers} == {1}
    assert {tuple(answer["body"]) for answer in wire.answers} == {
        ("capacity_kwh", "discharge_kw", "dissipation"),
        ("shift_kw",),
    }


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (b'"version":1', b'"version":2', "has version 2"),
        (b'"price"', b'"ev"', "belongs to plan 'ev'"),
        (b"2.5", b"NaN", "wrong at 'body.capacity_kwh'"),
        (b"2.5", b"-1", "wrong at 'body.capacity_kwh'"),
        (b"{", b"\xff", "not one of plugmesh's"),
        (b'"session":"', b'"session":"earlier', None),
    ],
)
def test_an_answer_that_does_not_fit_is_ignored(old, new, complaint):
    notices = []
    exchange = Exchange("price", Tapped(lambda payload: payload.replace(old, new)), notices.append)
    assert sign(exchange, 1).ids == ["b1"]
    assert [complaint in notice for notice in notices] == [True] * bool(complaint)
