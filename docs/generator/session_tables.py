"""The tables of a session, with the columns that a new one has."""

from collections.abc import Iterator
from contextlib import closing

from sqlite_utils import Database

from daq.session import schema
from docs.generator.markdown import code, table
from reduction.results import QUANTITIES

_MEANINGS = {
    "runs": "A start or a resumption. `lost` counts lost records, and `ended` is NULL after an unclean end",
    "rigs": "The rig file's text, in force from `first_scan`",
    "channels": "A column of `scans`, under one rig file",
    "scans": "A scan. `utc` is in seconds since 1970. There is also a column for each channel in its raw "
    "unit, like `T_w_in [ohm]`, and for each output's `setpoint` and read-back `output` in SI. NULL is "
    "invalid",
    "reasons": "An invalid reading, or one whose `kind` is `held`. Read them with "
    "`SELECT scan, name, reason FROM scans JOIN reasons USING (invalid)`",
    "steady_spans": "A run of steady scans",
    "events": "A note, the `operator`, a trip, a link's fault, a plan's step or a rejection. In `data`, an "
    "`undo` names its `adjustment`, and a finished `step-test` has its settings under `control`",
    "adjustments": "A zero or a match: its span, and the offsets in SI that apply after `t`",
    "captures": "A point, with its means, scatter and results as JSON, as they were captured",
    "ripples": "A channel's ripple at a point: half of the swing in SI, and the period in seconds. A session "
    "may lack this table",
    "points": "A view, for each point and section. It also has each [result](results.md) in SI as it was "
    "captured, even if a zero or a match was undone later",
}


def page() -> Iterator[str]:
    yield "# Tables of a session"
    yield (
        "A [session](../sessions.md) is an SQLite file. Its `PRAGMA application_id` is the bytes `DewL`, "
        f"and its `PRAGMA user_version` is the format's version, {schema.VERSION}."
    )
    results = {schema.header(key, each.si_unit) for key, each in QUANTITIES.items()}
    with closing(Database(memory=True)) as db:
        schema.create(db)
        columns = {each.name: list(each.columns_dict) for each in (*db.tables, *db.views)}
    rows = (
        (code(name), code(*(column for column in own if column not in results)), _MEANINGS.get(name, ""))
        for name, own in columns.items()
    )
    yield table(("Table", "Columns", "A row is"), rows, "docs/generator/session_tables.py")
