"""What comparisons, fits and charts need of a file of points, whether or not it has a rig."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from reduction.analysis.measurements import Measurement
from reduction.correlations.glide import glide_remark


@dataclass(frozen=True)
class Dataset(ABC):
    """One file's points in two-phase flow. Each measurement carries its own fluid and tube."""

    path: Path
    simulated: bool
    measurements: tuple[Measurement, ...]
    warnings: tuple[str, ...]  # what was assumed or is in doubt, without the file's name
    longer_name: str = field(default="", kw_only=True)  # where another file has the same name

    @property
    def label(self) -> str:
        """The file, as a table or a caption names it."""
        return self.longer_name or self.path.name

    @property
    @abstractmethod
    def name(self) -> str:
        """For a heading or a legend."""

    @property
    @abstractmethod
    def count(self) -> int:
        """How many points are used."""

    @property
    @abstractmethod
    def remarks(self) -> list[str]:
        """What whoever uses these points should know: the warnings, and a count of all that is left out."""


def bare_warnings(path: Path, warnings: Iterable[str]) -> list[str]:
    """Takes the file's name out, so that a warning which several files share is said once."""
    texts = (text.replace(f"the rig file in {path}", "the recorded rig file") for text in warnings)
    return [text.removeprefix(f"{path}").removeprefix(path.name).lstrip(":, ") for text in texts]


def glide_warnings(measurements: Sequence[Measurement]) -> list[str]:
    states = {each.specimen.fluid_name: each.flow.saturation for each in reversed(measurements)}
    return [f"{name}: {remark}" for name, state in states.items() if (remark := glide_remark(state))]
