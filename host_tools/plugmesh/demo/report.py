"""The demo's page."""

import numpy as np

from plugmesh.demo.run import Demo
from plugmesh.report import charts
from plugmesh.report.graph_chart import graph_chart
from plugmesh.report.page import Page


def demo_page(demo: Demo) -> Page:
    fleet = demo.provisioned.fleet
    page = Page(
        f"{len(fleet.plugs)} plugs follow a target",
        f"Strategy {fleet.strategy}, on {demo.runtime} over {demo.performance.broker}, for "
        f"{demo.seconds / 60:.0f} simulated minutes. The firmware, sockets and broker are real; "
        "the pins, Wi-Fi and appliances are simulated.",
    )
    page.headline_figures(
        {
            "RMSE": f"{demo.rmse_w / 1000:.2f} kW",
            "RMSE if uncoordinated": f"{demo.uncoordinated_rmse_w / 1000:.2f} kW",
            "Decisions replayed": f"{demo.verdict.decisions:,}",
            "Mismatches": f"{demo.verdict.mismatches:,}",
        }
    )
    _add_power(page, demo)
    _add_appliances(page, demo)
    _add_topology(page, demo)
    return page


def _add_power(page: Page, demo: Demo) -> None:
    played = slice(demo.seconds)
    powers_w = {
        demo.provisioned.fleet.strategy: np.array(demo.performance.power_w),
        "uncoordinated": demo.plan.uncoordinated_w[played],
    }
    page.heading("Target against power")
    page.chart(
        charts.power_chart(np.arange(demo.seconds), demo.plan.target_w[played], powers_w),
        "Uncoordinated is the same fleet, with the same draws, on plain thermostats (firmware "
        "engine).",
    )


def _add_appliances(page: Page, demo: Demo) -> None:
    appliances = {p.id: p.appliance for p in demo.provisioned.fleet.plugs if p.appliance}
    if not appliances:
        return
    bands_c = [(appliance.min_c, appliance.max_c) for appliance in appliances.values()]
    page.heading("Temperatures")
    page.chart(
        charts.temperature_chart(np.arange(demo.seconds), demo.performance.temperatures_c, bands_c),
        "Every tank, and its band. A long draw can cool a tank faster than its heater warms it.",
    )
    page.heading("Switching")
    page.chart(
        charts.switches_chart(demo.performance.switches, list(appliances), "Switches in this run"),
        "On and off count one each.",
    )


def _add_topology(page: Page, demo: Demo) -> None:
    provisioned = demo.provisioned
    plugs = provisioned.fleet.plugs
    index = {plug.id: number for number, plug in enumerate(plugs)}
    edges = [(index[sender], index[receiver]) for sender, receiver in provisioned.fleet.edges]
    page.heading("Topology")
    page.chart(
        graph_chart([plug.size_w for plug in plugs], edges),
        f"Degree {provisioned.degree}, diameter {provisioned.diameter}, spectral gap "
        f"{provisioned.spectral_gap:.2f}. A larger dot is a larger rating.",
    )
