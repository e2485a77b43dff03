"""Each family of drivers: its file's docstring, and its keys."""

import importlib
import pkgutil
from collections.abc import Iterator, Sequence
from types import ModuleType

import instruments.drivers
from docs.generator.fields import Takes
from docs.generator.markdown import NoMeaningError, code, docstring, link, prose, table
from instruments.driver import Model, Option
from instruments.settings import ModbusSettings, Table, TextSettings

_INTRODUCTION = """\
**No driver has been tried on a real instrument.** Each is tested against its own emulator, and against what
its part of this page names. *Literal exchanges* are copied from manuals and public drivers, or built by their
rules. After a fact that is not confirmed, the keys in brackets override it. [Instruments](../instruments.md)
explains addresses, outputs and watchdogs."""
_HEADERS = ("Key", "Takes", "Default", "Meaning")
_WORDS_IN = "a docstring under its field, in instruments/"
Row = tuple[str, str, str, str]


def page() -> Iterator[str]:
    families = _families()
    yield from ("# Drivers", _INTRODUCTION)
    index = ((link(_names(models)), "; ".join(each.title for each in models)) for _, models in families)
    yield table(("Driver", "Instrument"), index)
    yield from _shared_keys()
    for module, models in families:
        if "Checked against:" not in (text := docstring(module)):
            raise NoMeaningError(f'The docstring of {module.__name__} needs a paragraph "Checked against:".')
        yield from (f"## {_names(models)}", prose(text), table(_HEADERS, _rows(models), _WORDS_IN))


def _families() -> list[tuple[ModuleType, Sequence[Model]]]:
    """Dewline's own, so that a lab's drivers on this computer do not change the page."""
    files = pkgutil.iter_modules(instruments.drivers.__path__, "instruments.drivers.")
    modules = [importlib.import_module(file.name) for file in files]
    found = [(module, module.MODELS) for module in modules if hasattr(module, "MODELS")]
    return sorted(found, key=lambda family: family[1][0].name)


def _names(models: Sequence[Model]) -> str:
    return code(*(model.name for model in models))


def _shared_keys() -> Iterator[str]:
    text, modbus = _plain_rows(TextSettings), _plain_rows(ModbusSettings)
    yield "## Keys that drivers share"
    yield (
        "These go in `[instruments.NAME]`. A driver's own table repeats one only if it differs there. "
        "`ni-daqmx` has only `timeout`."
    )
    yield table(_HEADERS, [row for row in text if row in modbus], _WORDS_IN)
    yield from ("For a driver that talks in text:", table(_HEADERS, [r for r in text if r not in modbus]))
    yield from ("For one on Modbus:", table(_HEADERS, [row for row in modbus if row not in text]))


def _plain_rows(keys: type[Table]) -> list[Row]:
    fields = keys.model_fields.items()
    return [(code(k), str(Takes.of(f)), Takes.of(f).default(f), f.description or "") for k, f in fields]


def _rows(models: Sequence[Model]) -> list[Row]:
    shared = {(key, *rest) for each in (TextSettings, ModbusSettings) for key, _, *rest in _plain_rows(each)}
    owners: dict[Row, list[Model]] = {}
    for prefix, part in (("", "settings"), ("input.", "inputs"), ("output.", "outputs")):
        for model in models:
            keys = getattr(model.driver, f"{prefix[:-1] or part}_table")
            for row in _option_rows(keys, getattr(model, part), prefix) if keys else ():
                if (row[0], *row[2:]) not in shared:
                    owners.setdefault(row, []).append(model)
    return [
        (
            key if len(own) == len(models) else f"{key} ({', '.join(m.name for m in own)})",
            takes,
            default,
            text,
        )
        for (key, takes, default, text), own in owners.items()
    ]


def _option_rows(keys: type[Table], options: Sequence[Option], prefix: str) -> Iterator[Row]:
    for option, info in zip(options, keys.model_fields.values(), strict=True):
        takes = Takes.of(info)
        yield code(prefix + option.name), str(takes), takes.default(info), option.description
