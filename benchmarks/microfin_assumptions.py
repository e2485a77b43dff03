"""Which of Dewline's assumptions explain its two differences from Wang and Honda's Fig. 3.

It varies each in turn, over ranges that are ours. A † marks a row that goes against the paper's own equations
or words. What the output shows:

- The comparison is like with like. The paper's air side is T_wm − T_a, for G = 100 and 300, and no other
  reading of it gives 43–79 % either.
- The high end of the air side's share is at the inlet, at G = 300. 79 % needs α₁ = 6.7 kW/m²K, and Dewline's
  film has 11.8. No assumption that the paper leaves open takes off more than 1.7 points of the 5.9. Four
  together reach 79 %, but take the low end down to 37 %.
- The rise of T_s − T_w1 near the outlet comes from flooding, which the paper has too. At x = 0.025 the top of
  the tube is 0.6 mm above the pool, and a groove holds liquid up to 1.5 mm, so Eq. 3 fills every groove.
- The two may be one difference: a film with 6.7 kW/m²K at every quality gives 44–79 % and a constant drop.
  This is an inference from two numbers in the paper's text.
- Eq. 4 takes the film as thin, but exact laminar flow along the groove is only 0.32 of what it gives. Eq. 3
  takes the pool as flat, but a curved pool draws liquid out of the grooves. With both corrected, and a round
  groove, the results come near the paper's. That set was chosen after seeing the others, so it proves
  nothing. Dewline keeps both equations as printed, because it offers the authors' model.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from benchmarks import microfin_variants as variants
from benchmarks.microfin_checks import groove_flow
from benchmarks.microfin_variants import Parts, PrintedPool
from reduction.microfin.condenser import QUALITIES, AirCooled, Condenser, Local
from reduction.microfin.film import Film
from reduction.microfin.sweeps import altered
from reduction.microfin.tube import FinnedTube
from reduction.properties import Fluid, Saturation
from reduction.properties.specs import FluidSpec

PAPER, AIR = FinnedTube(), AirCooled()
T_SAT = 323.15
DROP = T_SAT - AIR.temperature
MASS_FLUXES = (100.0, 300.0)  # of Fig. 3
HIGHEST_SHARE = 0.79  # the paper's
INLET, OUTLET = QUALITIES[0], QUALITIES[-1]  # where the air side's share is highest and lowest
SHOWN = (0.525, 0.125, OUTLET)
ROUND_ROOT = altered(PAPER, {"root_radius": 0.135})  # it leaves almost no flat floor in the groove


@dataclass(frozen=True)
class Case:
    fluid: Saturation
    tube: FinnedTube = PAPER
    air: AirCooled = AIR
    parts: Parts = field(default_factory=dict)

    def solve(self, qualities: Sequence[float]) -> list[list[Local]]:
        """A profile for each mass flux."""
        with variants.using(self.parts):
            condenser = Condenser(self.tube, self.fluid, self.air)
            return [[condenser.at(G, x) for x in qualities] for G in MASS_FLUXES]


def saturated(temperature: float) -> Saturation:
    r410a = Fluid(FluidSpec("R410A"))
    return r410a.saturation(r410a.saturation_pressure(temperature))


def scaled(fluid: Saturation, **factors: float) -> Saturation:
    return replace(fluid, **{name: factor * getattr(fluid, name) for name, factor in factors.items()})


def exact_drainage(tube: FinnedTube, fluid: Saturation) -> Parts:
    """Eq. 4's flow along the groove, scaled to the exact flow at the top of the tube."""
    factor = 1.0
    for _ in range(4):  # a slower groove is fuller, which changes the factor a little
        with variants.using(variants.drainage_times(factor)):
            film = Film(tube, fluid, 4.5)  # K: about the subcooling that results
            factor = 1 + groove_flow(film, film.down_to(math.pi / 2).sections[0])
    return variants.drainage_times(factor)


def cases(fluid: Saturation) -> Iterator[tuple[str, Case]]:
    ours = Case(fluid)

    def swapping(parts: Parts) -> Case:
        return replace(ours, parts=parts)

    def pool(other: PrintedPool) -> Case:
        return swapping({"condenser.stratify": other})

    yield "**Dewline**", ours
    rise = variants.capillary_rise(PAPER, fluid)
    yield "Flooding: up to the height of capillary rise", swapping(variants.flooded_below(rise))
    yield "Flooding: up to half that height", swapping(variants.flooded_below(rise / 2))
    yield "Flooding: up to twice that height", swapping(variants.flooded_below(2 * rise))
    yield "Flooding: none †", swapping(variants.flooded_below(-math.inf))
    yield "Flooding: z includes the suction of the curved pool †", swapping(variants.curved_pool_head())
    yield "Root radius: 0.005 mm", Case(fluid, altered(PAPER, {"root_radius": 0.005}))
    yield "Root radius: 0.135 mm, a round groove", Case(fluid, ROUND_ROOT)
    yield "Fins: 51, a pitch of 0.4 mm round the tube", Case(fluid, altered(PAPER, {"fins": 51}))
    yield "Fins: warmer than the wall, at worst †", swapping(variants.conducting_fins(PAPER))
    yield "Film: 1/r of a thin film, in the wall's coordinates", swapping(variants.THIN_FILM)
    yield "Film: no gravity across the groove, ψ = 0 †", swapping(variants.NO_GRAVITY_ACROSS)
    yield "Film: a coarse grid of 20 nodes", swapping(variants.even_grid(20))
    yield "Film: exact laminar flow along the groove †", swapping(exact_drainage(PAPER, fluid))
    on_root = replace(AIR, area_ratio=AIR.area_ratio * PAPER.diameter / PAPER.core_diameter)
    yield "Outside: d_c = d", replace(ours, air=on_root)
    yield "Outside: a wall of aluminium, 200 W/mK", Case(fluid, replace(PAPER, conductivity=200.0))
    yield "Pool: f_i × 3, for waves", pool(PrintedPool(interface_friction=3))
    yield "Pool: f_v and f_l × 2", pool(PrintedPool(wall_friction=2))
    yield "Pool: f_l at least 16/Re", pool(PrintedPool(laminar=True))
    yield "Pool: A_v as printed", pool(PrintedPool(nominal_vapour_area=True))
    for symbol, name, changes in (
        ("λ_l", "k_l", (-0.15, 0.15)),
        ("μ_l", "mu_l", (-0.2, 0.25)),
        ("σ", "sigma", (-0.2, 0.2)),
    ):
        for change in changes:
            label = f"Properties: {symbol} {change * 100:+.0f} %".replace("-", "−")
            yield label, Case(scaled(fluid, **{name: 1 + change}))
    cooler = saturated(T_SAT - 3)
    liquid = {name: getattr(cooler, name) for name in ("rho_l", "mu_l", "k_l", "cp_l")}
    yield "Properties: the liquid's at 3 K under saturation", Case(replace(fluid, **liquid))
    thick = scaled(fluid, k_l=0.85, mu_l=1.25)
    yield "Together: round groove, d_c = d, λ_l −15 %, μ_l +25 %", Case(thick, ROUND_ROOT, on_root)
    both = exact_drainage(ROUND_ROOT, fluid) | variants.curved_pool_head()
    yield "Together: round groove, exact flow, curved pool's suction †", Case(fluid, ROUND_ROOT, parts=both)


def shares(profiles: Iterable[Sequence[Local]], part: float = 1.0) -> str:
    found = [100 * part * (each.T_wm - AIR.temperature) / DROP for profile in profiles for each in profile]
    return f"{min(found):.1f}–{max(found):.1f}"


def table(fluid: Saturation) -> None:
    print("| Assumption | Air side, % | ΔT₁ at x = 0.525, K | At 0.125 | At 0.025 |\n|---|---|---|---|---|")
    print("| **The paper** | 43–79 | almost constant | the same | slightly lower |")
    for label, case in cases(fluid):
        profiles = case.solve((INLET, *SHOWN))
        differences = " | ".join(f"{T_SAT - each.T_w1:.2f}" for each in profiles[0][1:])
        print(f"| {label} | {shares(profiles)} | {differences} |", flush=True)


def readings(fluid: Saturation) -> None:
    """Other things that the paper's 43–79 % might mean."""
    condenser = Condenser(PAPER, fluid, AIR)
    slowest, slow, fast = (condenser.run(G).profile for G in (50.0, *MASS_FLUXES))
    air_alone = PAPER.diameter / (AIR.h * AIR.fin_efficiency * AIR.area_ratio * PAPER.core_diameter)
    print(f"Air side at all 20 qualities       {shares([slow, fast])} %")
    print(f"  with G = 50 as well              {shares([slowest, slow, fast])} %")
    print(f"  at G = 100 alone                 {shares([slow])} %")
    print(f"  without the wall and the contact {shares([slow, fast], air_alone / AIR.resistance(PAPER))} %")


def causes(fluid: Saturation) -> None:
    """The film that the paper's high end implies, and the state of Dewline's."""
    (_, outlet), (inlet, _) = Case(fluid).solve((INLET, OUTLET))
    dry, outside = inlet.pool.angle / math.pi, AIR.resistance(PAPER)
    above = (HIGHEST_SHARE - (1 - dry) * (inlet.T_w2 - AIR.temperature) / DROP) / dry  # Eq. 15
    needed = above / (1 - above) / outside  # Eq. 11
    [[with_needed], _] = Case(fluid, parts={"condenser.Condenser._h_film": lambda *_: needed}).solve([OUTLET])
    print(f"α₁ at the inlet and the outlet     {inlet.h_film / 1e3:.1f} and {outlet.h_film / 1e3:.1f} kW/m²K")
    print(
        f"α₁ that gives 79 % at the inlet    {needed / 1e3:.1f} kW/m²K, with ΔT₁ = {DROP * (1 - above):.1f} K"
    )
    print(f"  and at the outlet it gives       {(with_needed.T_wm - AIR.temperature) / DROP:.1%}")
    top = PAPER.diameter / 2 * (1 - math.cos(outlet.pool.angle))
    print(f"Capillary rise in a groove         {variants.capillary_rise(PAPER, fluid) * 1e3:.1f} mm")
    print(f"Top of the tube over the last pool {top * 1e3:.1f} mm")
    film = Film(PAPER, fluid, T_SAT - inlet.T_w1)
    first = film.down_to(inlet.pool.angle).sections[0]
    print(f"Deepest film at the top, inlet     {first.thickness.max() * 1e3:.2f} mm")
    print(f"  exact flow over Eq. 4's          {1 + groove_flow(film, first):.2f}")
    means = []
    for parts in ({}, exact_drainage(PAPER, fluid)):
        with variants.using(parts):
            condenser = Condenser(PAPER, fluid, AIR)
            means.append([condenser.run(G).h_mean for G in MASS_FLUXES])
    changes = " and ".join(f"{exact / ours - 1:+.0%}" for ours, exact in zip(*means, strict=True))
    print(f"  α_mc with the exact flow         {changes} at G = 100 and 300")


def main() -> None:
    fluid = saturated(T_SAT)
    table(fluid)
    print()
    readings(fluid)
    causes(fluid)


if __name__ == "__main__":
    main()
