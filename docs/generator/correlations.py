"""Each correlation, void model and flow map: its function's docstring, and its range."""

from collections.abc import Iterator, Mapping

from docs.generator.markdown import code, docstring, escaped, prose, table
from reduction import void
from reduction.correlations import FRICTION, HEAT_TRANSFER, Correlation, Flow, examples
from reduction.correlations.glide import with_glide
from reduction.correlations.regimes import MAPS
from reduction.scope import PROPERTY_NAMES

_INTRODUCTION = """\
[Comparing and fitting](../correlations.md) says how to use these. Everything is in SI, and Nu = h d / k_l.

The papers of Kim and Cho, Yan and Lin, Yang and Webb, Wang and Honda, and Koyama, Kondou and Kuwahara were
read. The other originals were not: their forms come from `ht`, `fluids` or the source that is named. A range
that is *not confirmed* is as commonly quoted. Models of annular flow have Breber's annular zone as their
range, in place of that of their data.

Each has a worked example, which the tests run. Its value comes from a separate
calculation of the same equations, and not from the paper."""
_FRICTION_SYMBOLS = """\
One phase alone has the gradient f_D G² / (2 ρ d), with Darcy's factor f_D. P_l and P_v are that for the
liquid at G (1 − x) and for the vapour at G x. P_lo and P_vo are for the whole flow as either phase."""
_SLIP = """\
Each model gives a slip ratio S, and so the void fraction ξ = 1 / [1 + S (ρ_v/ρ_l) (1 − x)/x]. All but
`kondou` are tested against `fluids`. `steiner` and `rouhani` need the surface tension."""
_GROUPS = ("d", "G_eq", "Re_eq", "Re_lo", "Re_l", "Re_vo", "Re_v", "Pr", "Bo", "X_tt", "j_g")


def page() -> Iterator[str]:
    yield from ("# Correlations", _INTRODUCTION, prose(docstring(examples)), "## Groups")
    yield table(("Symbol", "Meaning"), ((code(name), docstring(getattr(Flow, name))) for name in _GROUPS))
    yield "## Heat transfer"
    yield "ΔT is the saturation temperature less the wall's. It comes from q = h ΔT, not from a measured h."
    yield from _correlations(HEAT_TRANSFER)
    yield from ("### Blends", prose(docstring(with_glide)))
    yield from ("## Friction", _FRICTION_SYMBOLS, *_correlations(FRICTION), "## Void fraction", _SLIP)
    for name, model in void.MODELS.items():
        text = docstring(model.weighted_slip).replace("(1 − x) S for", "For", 1)
        yield from (f"### {code(name)}", prose(text), f"Range: {model.made_for}.")
    yield "## Flow maps"
    for each in MAPS.values():
        yield from (f"### {each.title}", prose(docstring(each.classify)))
        yield f"{each.scope}. Range: {each.made_for}."


def _correlations(registry: Mapping[str, Correlation]) -> Iterator[str]:
    for name, each in registry.items():
        facts = [f"Range: {each.scope}."]
        if "sigma" in each.needs:
            facts.append(f"It needs the {PROPERTY_NAMES['sigma']}.")
        if each.needs_heat_flux:
            facts.append(
                f"It needs the heat flux{f' in {each.heat_flux_regime}' * bool(each.heat_flux_regime)}."
            )
        if each.slow:
            facts.append("It is slow, so it runs only when you name it.")
        facts += [f"**{each.warning}**"] if each.warning else []
        yield from (f"### {code(name)}", prose(docstring(each.formula)), escaped(" ".join(facts)))
