import json


def advice(result):
    [notice] = [one for one in result.notices if "Mosquitto" in one and "root" not in one]
    return notice


def test_a_new_plug_asks_for_a_restart(provision):
    provision(range(3))
    assert advice(provision(range(4))).startswith("restart Mosquitto")


def test_a_changed_password_asks_for_the_update_first(provision, out):
    provision(range(3))
    secrets = json.loads((out / "secrets/plugs.json").read_text())
    del secrets["passwords"]["p1"]
    (out / "secrets/plugs.json").write_text(json.dumps(secrets))
    told = advice(provision(range(3)))
    assert told.startswith("do not restart Mosquitto yet: it would refuse 'p1'")


def test_a_moved_broker_is_left_running(provision):
    provision(range(3), broker="127.0.0.1:8883")
    assert "--old-broker 127.0.0.1:8883" in advice(provision(range(3), broker="127.0.0.1:8884"))
