"""A serial monitor's log, in which each value has its label: `T1: 23.5 C, T2=24.1`, or `Wall35.10`.

A line may begin with a time, or be one JSON object. A new row begins where a label repeats.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from daq.logger_files.headers import LogColumn, make_column
from daq.logger_files.layout import Layout
from daq.logger_files.opened import Opened
from daq.logger_files.pivot import Entry, pivot
from daq.logger_files.rows import Row, rows_of
from daq.logger_files.stamps import parse_stamp
from daq.units import is_unit

_LONGEST = 2000  # characters in a line
_CLOCK = r"(?:[-\d/.]{6,10}[ T,;\t]{1,2})?\d\d?:\d\d?:\d\d?(?:[.,]\d+)?(?: [AP]M)?"
_STAMP = re.compile(
    rf"(?:(?i:date ?time|time(?:stamp)?|zeit) ?[:=] ?)?\[?({_CLOCK})\]?(?: *->|:| -)?[\s,;|]+"
)
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|inf|ovf)\b"
_LABELLED = re.compile(rf"(?P<before>[^:=]{{1,80}})[:=][\s,]*(?P<value>{_NUMBER})(?![:\d]|[.,/-]\d)")
_BARE = re.compile(
    rf"(?P<label>[^\W\d_]{{3,40}}|[^\W\d_]\w{{0,40}}(?= ))(?P<space> *)(?P<value>{_NUMBER})(?P<unit>.*)"
)
_IN_FAHRENHEIT_TOO = re.compile(r"(\d ?[°*]?C)[\s,/~]+-?[\d.]+ ?[°*]?F\b")  # the same reading again
_BETWEEN = " \t,;|"


def recognise(file: Opened) -> Layout | None:
    if (separator := file.separator) is None:
        return None

    def entries_of(row: Row) -> list[Entry]:
        return _entries(row.line, separator.join(row.cells).strip(_BETWEEN + "{}").replace('"', ""))

    tail = [row for row in file.head[-40:] if re.search(r"\d", "".join(row.cells))]
    found = [line for row in tail if (line := entries_of(row))]
    labels = [entry.channel for line in found for entry in line]
    if len(found) <= len(tail) / 2 or len(set(labels)) > len(labels) / 2:
        return None
    if not any(map(entries_of, tail[-2:])):  # they were a preamble
        return None

    def entries() -> Iterator[Entry]:
        return (entry for row in rows_of(file.source) for entry in entries_of(row))

    remarks = []
    if other := next((row for row in file.head if row.line > found[0][0].line and not entries_of(row)), None):
        text = separator.join(other.cells)[:40]
        remarks.append((other.line, f"{text!r} has no reading; it is left out, as are any others like it"))
    first, last = found[-1][0], separator.join(next(r for r in tail if r.line == found[-1][0].line).cells)
    if first.channel.header + first.value in last:
        read = f"{first.channel.header!r} and {first.value}"
        remarks.append((first.line, f"a label runs into its number, and is read as {read}; check that"))
    time = LogColumn("time", "time", None) if all(line[0].time for line in found) else None
    return replace(pivot(file.path, entries, time), remarks=tuple(remarks), logger="labelled values")


def _entries(line: int, text: str) -> list[Entry]:
    """Empty unless the whole line is labelled values, perhaps after a time."""
    stamp = _STAMP.match(text)
    time = re.sub(r"[,;\t] ?(?=\d+:)", " ", stamp[1]) if stamp else ""
    time, text = (time, text[stamp.end() :]) if stamp and parse_stamp(time) else ("", text)
    if len(text) > _LONGEST or not text[:1].isalpha():
        return []
    if ":" not in text and "=" not in text:
        bare = _BARE.fullmatch(text)
        unit = bare["unit"].strip() if bare else ""
        return (
            [Entry(line, time, _column(bare["label"], unit), bare["value"])]
            if bare and _is_unit(unit)
            else []
        )
    text = _IN_FAHRENHEIT_TOO.sub(r"\1", text)
    labels, units, values, at = [], [], [], 0
    while pair := _LABELLED.match(text, at):
        unit, label = _unit_and_label(pair["before"]) if at else ("", pair["before"].strip())
        if not label[:1].isalpha():
            return []
        labels.append(label)
        units.append(unit)
        values.append(pair["value"])
        at = pair.end()
    units.append(text[at:].strip(_BETWEEN))
    if not _is_unit(units[-1]):
        return []
    found = zip(labels, units[1:], values, strict=True)
    return [Entry(line, time, _column(label, unit), value) for label, unit, value in found]


def _unit_and_label(text: str) -> tuple[str, str]:
    """Splits what lies between one value and the next colon. In doubt it is all label."""
    parts = re.split(r"[\t,;|]+| {2,}", text.rstrip(), maxsplit=1)
    if len(parts) == 1:
        parts = text.split(maxsplit=1)
        if len(parts) == 2 and parts[0].isalpha() and len(parts[0]) == 1 and parts[0] not in "CFK":
            parts = []  # as in "T wall"
    if len(parts) == 2 and _is_unit(parts[0].strip()):
        return parts[0].strip(), parts[1].strip(_BETWEEN)
    return "", text.strip(_BETWEEN)


def _is_unit(text: str) -> bool:
    return not text or (text[0] not in _BETWEEN and not text[0].isdigit() and is_unit(text))


_column = lru_cache(maxsize=4096)(make_column)
