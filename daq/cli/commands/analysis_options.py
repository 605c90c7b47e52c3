"""Options that the commands for analysis and calculation share."""

from dataclasses import dataclass
from typing import Annotated

import typer

Confidence = Annotated[str, typer.Option(metavar="LEVEL", help="Of the bounds, as 0.9 or 90%.")]
Rated = Annotated[str | None, typer.Option(metavar="50V", help="The rated voltage, Vr.")]
Ea = Annotated[float | None, typer.Option(metavar="EV", help="The power law's activation energy.")]
N = Annotated[float | None, typer.Option("--n", metavar="N", help="The power law's voltage exponent.")]
DeltaH = Annotated[float | None, typer.Option(metavar="EV", help="ΔH of the thermochemical model.")]
Vbr = Annotated[str | None, typer.Option(metavar="3.7Vr", help="Its breakdown voltage, in V or Vr.")]


@dataclass(frozen=True)
class LawOptions:
    ea_ev: float | None
    n: float | None
    delta_h_ev: float | None
    vbr: str | None
    rated: str | None
