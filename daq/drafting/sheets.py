"""A grid with a row for each instrument, channel, knob or interlock."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import partial

from pydantic import BaseModel

from daq.drafting import roles
from daq.drafting.boxes import Box, chosen
from daq.drafting.document import Document, free_name, get, model_of, put, table
from daq.drafting.forms import strays, table_boxes
from daq.drafting.review import PLACEHOLDER
from daq.drafting.signals import wire_obvious
from daq.drafting.us_units import in_us_units
from daq.errors import InputError
from daq.rig import schema
from daq.rig.errors import Key
from instruments.catalogue import models
from instruments.transports.address import is_placeholder


class Sheet(ABC):
    """A row is known by its key. Its first cell is its name."""

    group: str
    model: type[BaseModel]
    columns: tuple[str, ...]
    in_cells: tuple[str, ...]  # the keys of a row that its details do not repeat
    own_columns: tuple[str, ...] = ("Name",)  # no two rows have the same here
    can_duplicate = False
    us_units = False  # they are on display, so a plain number may not be meant as metric

    def rows(self, document: Document) -> list[Key]:
        return [(self.group, name) for name in table(document, self.group)]

    @abstractmethod
    def cells(self, document: Document, row: Key) -> list[Box]: ...

    @abstractmethod
    def add(self, document: Document, choice: str = "") -> object:
        """`choice` is one of `kinds`, if there are any."""

    def kinds(self) -> list[str]:
        return []

    def remove(self, document: Document, row: Key) -> None:
        put(document, row, None)

    def duplicate(self, document: Document, row: Key) -> object:
        raise NotImplementedError

    def details(self, document: Document, row: Key) -> list[Box]:
        """The row's other keys."""
        boxes = table_boxes(document, row, self.model) if get(document, row) is not None else ()
        return [box for box in boxes if box.key[2] not in self.in_cells]

    def enter(self, document: Document, row: Key, column: int, text: str) -> object:
        cell = self.cells(document, row)[column]
        cell = in_us_units(cell, unit_shown=False) if self.us_units else cell
        if text == cell.text:
            return None
        if cell.style == "label":
            raise InputError(f"{self.columns[column]} cannot be set for {self.cells(document, row)[0].text}.")
        if cell.style == "choice":
            text = chosen(text, {choice: choice for choice in cell.choices})
        return None if text == cell.text else cell.enter(document, text)

    def named(self, document: Document, name: str) -> Key:
        """The row of this name, which is made if there is none."""
        name = name if name in table(document, self.group) else "_".join(name.split())
        if name not in table(document, self.group):
            roles.check_name(document, self.group, name)
            put(document, (self.group, name), {})
        return self.group, name

    def _name_cell(self, row: Key) -> Box:
        def rename(document: Document, name: str) -> str:
            name = "_".join(name.split())
            roles.rename(document, self.group, str(row[1]), name)
            return f"{row[1]} is now {name}, wherever it is used."

        return Box(row, "Name", str(row[1]), rename, hint="Type a new name, and every use of it follows")

    def _plain(self, document: Document, row: Key) -> dict[Key, Box]:
        return {box.key[2:]: box for box in table_boxes(document, row, self.model)}


class Instruments(Sheet):
    group, model = "instruments", schema.InstrumentTable
    columns = ("Name", "Model", "Address", "Wired to it")
    in_cells = ("driver", "address")

    def __init__(self) -> None:
        self._drivers = {model.title: model.name for model in sorted(models(), key=lambda m: m.title.lower())}

    def kinds(self) -> list[str]:
        return list(self._drivers)

    def cells(self, document: Document, row: Key) -> list[Box]:
        model, address = model_of(document, row[1]), str(get(document, (*row, "address")) or "")
        title = model.title if model else str(get(document, (*row, "driver")) or "")
        wired = [
            name
            for group in ("channels", "outputs")
            for name in table(document, group)
            if get(document, (group, name, "instrument")) == row[1]
        ]
        return [
            self._name_cell(row),
            Box((*row, "driver"), "Model", title, partial(self._set_model, row), "choice", self.kinds()),
            Box(
                (*row, "address"),
                "Address",
                "" if is_placeholder(address) else address,
                lambda document, text: put(document, (*row, "address"), text or PLACEHOLDER),
                hint="A VISA resource, a serial port such as COM3, socket://host:port or tcp://host:port",
                unit="none yet: simulate only",
            ),
            Box((*row, "wired"), "Wired to it", ", ".join(wired), style="label"),
        ]

    def _set_model(self, row: Key, document: Document, title: str) -> None:
        put(document, (*row, "driver"), self._drivers[title])
        table(document, *row).setdefault("address", PLACEHOLDER)

    def add(self, document: Document, choice: str = "") -> str:
        driver = self._drivers[choice]
        short = driver.rpartition("-")[2]
        name = short if short[0].isalpha() and any(map(str.isdigit, short)) else driver.replace("-", "_")
        name = free_name(name, table(document, self.group))
        self._set_model((self.group, name), document, choice)
        wired = wire_obvious(document, name)
        return f"{name} now reads {', '.join(wired)}. You can change that under Channels." if wired else ""

    def details(self, document: Document, row: Key) -> list[Box]:
        model = model_of(document, row[1])
        if model is None:
            return list(strays(document, row, self.in_cells))
        known = (*self.in_cells, *(each.name for each in model.settings))
        own = table_boxes(document, row, model.driver.settings_table, model.settings)
        return [*own, *strays(document, row, known)]
