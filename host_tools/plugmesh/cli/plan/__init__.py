"""`plugmesh plan`."""

import typer

from plugmesh.cli.plan.ev import ev
from plugmesh.cli.plan.market import enrol, join
from plugmesh.cli.plan.peak import peak
from plugmesh.cli.plan.price import price
from plugmesh.cli.plan.procure import procure

plan_app = typer.Typer(
    name="plan",
    help="Decide what the target should be.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
for _command in (peak, price, procure, ev, enrol, join):
    plan_app.command()(_command)
