"""A table of points once it is read: the rows that are used, and why the others are not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from daq.dataset import Dataset
from reduction.analysis.comparison import needing_heat_flux
from reduction.analysis.measurements import by_specimen
from reduction.analysis.specimens import listed

_MOST_SOURCES = 6
UNSTEADY, FLAGGED = "not steady", "flagged "  # a caveat, and how the caveat of a flag begins


@dataclass(frozen=True)
class PointTable(Dataset):
    """Points that were reduced elsewhere. Dewline cannot tell how, so it never calls them measured."""

    where: str  # what the file's rows are called: "line", or "sheet 'A', row"
    lines: tuple[int, ...]  # of each measurement
    sources: tuple[str, ...]  # of each measurement: the user's text, or empty
    left_out: Mapping[str, Sequence[int]]  # by reason: the lines
    caveats: Mapping[str, Sequence[int]]  # the same, of rows that are used

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def count(self) -> int:
        return len(self.measurements)

    @property
    def count_left_out(self) -> int:
        return sum(map(len, self.left_out.values()))

    @property
    def unsteady(self) -> set[int]:
        """The lines that say that their point was not steady."""
        return set(self.caveats.get(UNSTEADY, ()))

    @property
    def flags(self) -> dict[int, list[str]]:
        """By line: the flags that an export gave its point."""
        found: dict[int, list[str]] = {}
        for caveat, lines in self.caveats.items():
            for line in lines if caveat.startswith(FLAGGED) else ():
                found.setdefault(line, []).append(caveat.removeprefix(FLAGGED))
        return found

    @property
    def omissions(self) -> list[str]:
        return [self._counted("left out", why, lines) for why, lines in self.left_out.items()]

    @property
    def doubts(self) -> list[str]:
        """What was assumed, or passed over, in the rows that are used."""
        used = (self._counted("used with a caveat", why, lines) for why, lines in self.caveats.items())
        return [*self.warnings, *used]

    @property
    def heat_flux_remarks(self) -> list[str]:
        found = []
        if assumed := [each for each in self.measurements if each.q_assumed]:
            q = assumed[0].flow.q / 1e3
            found.append(
                f"A heat flux of {q:g} kW/m² is ASSUMED for the rows that have none: {len(assumed)}."
            )
        lacking = [each for each in self.measurements if "q" not in each.values]
        if names := needing_heat_flux(lacking):
            found.append(
                f"Rows with no heat flux: {len(lacking)}. These need one, for some flows or all: "
                f"{', '.join(names)}, and the group Bo. Add a column q, or state one, as in "
                '--heat-flux "5 kW/m2".'
            )
        return found

    @property
    def remarks(self) -> list[str]:
        total = self.count + self.count_left_out
        summary = [f"Rows used: {self.count} of {total} ({listed(by_specimen(self.measurements))})."]
        if sources := Counter(filter(None, self.sources)):
            named = [f"{source[:80]} ({count})" for source, count in sources.most_common(_MOST_SOURCES)]
            more = f"; and {len(sources) - len(named)} more" if len(sources) > len(named) else ""
            summary.append(f"Source: {'; '.join(named)}{more}.")
        return [*summary, *self.omissions, *self.doubts, *self.heat_flux_remarks]

    def places(self, lines: Sequence[int], most: int = 8) -> str:
        """Such as "lines 3, 7–9 and 12 more", with up to `most` runs of lines."""
        runs = [[n for _, n in run] for _, run in groupby(enumerate(lines), lambda pair: pair[1] - pair[0])]
        named = ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:most])
        rest = sum(map(len, runs[most:]))
        return f"{self.where}{'s' * (len(lines) > 1)} {named}" + (f" and {rest} more" if rest else "")

    def _counted(self, fate: str, why: str, lines: Sequence[int]) -> str:
        return f"{len(lines)} row{'s' * (len(lines) > 1)} {fate} ({self.places(lines)}): {why}."
