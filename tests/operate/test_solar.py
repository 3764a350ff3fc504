from bench.solar import TANKS, sunny_run


def test_five_tanks_soak_up_sun_under_clouds_and_import_no_more():
    alone, led = (
        sunny_run(TANKS, mode, seed=101, start_hour=10, warm_up_h=0, hours=2)
        for mode in ("none", "hold")
    )
    assert led["self-consumption, %"] > alone["self-consumption, %"] + 10
    assert led["import, kWh"] < alone["import, kWh"]
    assert alone["switches a plug a day"] < led["switches a plug a day"] < 50
