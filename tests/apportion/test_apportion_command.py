import json

import pytest

from support.command import plugmesh

PAPER = "id,min_w,max_w\na,100,200\nb,300,500\nc,400,700\nd,100,300\ne,100,300\n"


@pytest.fixture
def table(tmp_path):
    def table(text, name="resources.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return table


def test_it_shares_a_demand_over_a_users_graph_and_plots_it(table, tmp_path):
    edges = table("sender,receiver\na,b\nb,c\nc,d\nd,e\ne,a\nb,a\n", "edges.csv")
    options = [
        "--edges",
        edges,
        "--tolerance",
        0.001,
        "--loss",
        0.3,
        "--plot",
        tmp_path / "plot.png",
    ]
    result = plugmesh("apportion", table(PAPER), "--demand", 1500, *options, "--json").json
    expected_w = {"a": 150, "b": 400, "c": 550, "d": 200, "e": 200}
    assert result["setpoints_w"] == pytest.approx(expected_w, abs=1)
    assert result["feasible"]
    assert 0 < result["first_response_s"] <= result["finished_s"]
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_shortfall_is_reported(table):
    resources = table("ID;Min (kW);Max (kW);Renewable\nsun;0;1,5;yes\nstore;-2;2;\n")
    result = plugmesh("apportion", resources, "--demand=-2600", "--json").json
    assert result["setpoints_w"] == {"sun": 0, "store": -2000}
    assert (result["feasible"], result["shortfall_w"]) == (False, -600)


def test_an_unfinished_run_is_a_failure(table):
    done = plugmesh(
        "apportion",
        table(PAPER),
        "--demand",
        1500,
        "--method",
        "rebalance",
        "--limit-s",
        5,
        "--json",
        expect=1,
    )
    assert done.json["finished_s"] is None
    assert "provisional" in done.stderr


def test_each_bad_row_gets_its_own_message(table):
    resources = table("id,min_w,max_w\na,5,1\nb,,9\nc,x,9\na,0,1\n")
    problems = plugmesh("apportion", resources, "--demand", 1, expect=2).stderr.splitlines()
    for line, words in enumerate(("above max_w", "needs both", "not a number", "duplicate"), 2):
        assert any(f"line {line}" in problem and words in problem for problem in problems), problems
    assert len(problems) == 4


def test_provisioning_tells_only_gateways_the_demand_and_wants_a_relays_sign(table, tmp_path):
    header = "id,min_w,max_w,watts,appliance\n" + "".join(f"n{n},0,5000,,\n" for n in range(4))
    command = ["provision", "--strategy", "apportion", "--out", tmp_path / "fleet", "--json"]
    assert (
        "min_w -2000"
        in plugmesh(*command, table(header + "t,,,2000,water-heater"), expect=2).stderr
    )
    result = plugmesh(*command, table(header + "t,-2000,0,2000,water-heater")).json
    assert result["gateways"] == ["n0", "n1", "n2"]
    assert (tmp_path / "fleet/broker/acl").read_text().count("read plugmesh/fleet/target") == 3
    tank, inverter = (
        json.loads((tmp_path / f"fleet/plugs/{key}.json").read_text()) for key in ("t", "n3")
    )
    assert (tank["control"]["duty_period_ms"], inverter["board"]["probe"]) == (3_600_000, None)
