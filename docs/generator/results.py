"""Each result, flag and reason."""

from collections.abc import Iterator, Mapping
from types import ModuleType

from daq import steadiness
from daq.rig.meanings import docstrings
from docs.generator.markdown import code, docstring, table
from reduction import reasons, results
from reduction.steadiness import detector


def page() -> Iterator[str]:
    yield "# Results, flags and reasons"
    yield "[Equations](../equations.md) gives the methods and the symbols. JSON and CSV use the units below."
    yield "## Results"
    yield "Each section has these. `U_KEY` is the 95 % uncertainty of `KEY`, in the same unit."
    yield _quantities(results.MAIN)
    yield from ("A rig with a post-condenser adds these, with uncertainties:", _quantities(results.BACKWARD))
    yield "These have no uncertainty. A section has those that apply to it:"
    yield _quantities(results.DIAGNOSTICS)
    yield "## Local results"
    yield "Each place [along the tube](../methods.md#along-the-tube) has these, with uncertainties:"
    yield from (_quantities(results.LOCAL), "And these, without:", _quantities(results.LOCAL_DIAGNOSTICS))
    yield from ("## Flags", "A flag puts valid results in doubt. It changes none of them.")
    yield table(("Flag", "Meaning"), ((code(key), text) for key, text in results.FLAGS.items()))
    yield "## Why a result is invalid"
    yield (
        "An invalid result is `null` in JSON and empty in CSV, and has a reason. A fault makes invalid only "
        "what depends on it. What a section cannot have, such as the h of an adiabatic one, has no reason."
    )
    named = [(each("CHANNEL"), docstring(each)) for each in (reasons.unreadable, reasons.no_value)]
    yield _reasons(reasons, *named)
    yield "For a negative flow, or a coolant that would freeze or boil, the reason names the channel."
    yield "## Why a channel is not steady"
    movements = docstrings(detector.__name__)["", "MOVEMENTS"].splitlines()
    meanings = {line.partition(": ")[0]: line.partition(": ")[2] for line in movements}
    rows = [(name, meanings.get(name, "")) for name in detector.MOVEMENTS]
    yield _reasons(detector, *rows, *_explained(steadiness))


def _quantities(quantities: Mapping[str, results.Quantity]) -> str:
    rows = ((code(key), each.si_unit, each.equation, each.label) for key, each in quantities.items())
    return table(("Key", "Unit", "Found from", "Meaning"), rows)


def _reasons(module: ModuleType, *first: tuple[str, str]) -> str:
    where = f"a docstring under its constant in {module.__name__}"
    return table(("Reason", "Meaning"), [*first, *_explained(module)], where)


def _explained(module: ModuleType) -> list[tuple[str, str]]:
    """Each of its public constants that is text, with the docstring under it."""
    texts = {name: text for name, text in vars(module).items() if isinstance(text, str) and name[0].isupper()}
    return [(text, docstrings(module.__name__).get(("", name), "")) for name, text in texts.items()]
