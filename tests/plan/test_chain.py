from support.planning import whole_chain


def test_a_steer_fleet_that_follows_the_plan_lowers_a_real_peak(tmp_path, public_data):
    plan, left_alone, steered = whole_chain(tmp_path, public_data, 60, "2022-11-15")
    assert (left_alone["strategy"], steered["strategy"]) == ("thermostat", "steer")
    planned_cut_kw = plan["unshaved_peak_kw"] - plan["peak_kw"]
    assert plan["guaranteed"] and planned_cut_kw > 0.03 * plan["unshaved_peak_kw"]
    assert plan["unshaved_peak_kw"] - steered["peak_kw"] > 0.9 * planned_cut_kw
    # The same tanks and taps under plain thermostats, whose draw is not quite the baseline.
    assert steered["peak_kw"] < 0.99 * left_alone["peak_kw"]
    assert steered["shortfall_k"] <= left_alone["shortfall_k"]
