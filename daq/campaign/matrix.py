"""Sets the points of many files against a plan: what is done, and what must be run."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from daq.analysis.datasets import RigDataset, read_datasets
from daq.campaign.records import NAMES, Drift, Matrix, Return, Row, RowPoint, State
from daq.campaign.repeats import Repeats, percent
from daq.campaign.visits import Conditions, Visit, rig_specimen, visits_of
from daq.dataset import Dataset
from daq.errors import InputError
from daq.files import once_each
from daq.logger_files.options import ReadOptions
from daq.plans.condition import Condition, condition_key, show
from daq.plans.progress import last_plan
from daq.plans.reference import reference_rows
from daq.plans.table import read_plan
from daq.records import Json
from daq.replay.recording import Progress
from daq.rig import Rig
from reduction.analysis.repeats import compared
from reduction.analysis.specimens import Specimen

MOST_FILES = 1000
_MOST_NAMED = 3
_NEAR = 10.0  # tolerances, within which a point was probably meant for a row


def read_files(
    paths: Sequence[Path], rig: Rig | None, options: ReadOptions | None, progress: Progress | None = None
) -> list[Dataset]:
    if len(paths) > MOST_FILES:
        raise InputError(f"{len(paths)} files are given, and a campaign may have {MOST_FILES}. Give fewer.")
    paths, datasets = once_each(paths), []
    for dataset in read_datasets(paths, rig, options):
        datasets.append(dataset)
        if progress:
            progress("Reading files", len(datasets), len(paths))
    return datasets


def plan_for(
    source: str,
    datasets: Sequence[Dataset],
    options: ReadOptions | None = None,
    warn: Callable[[str], None] = lambda text: None,
) -> Sequence[Condition]:
    """Reads a plan as the files' rig would, which may hold no quality, or have a barometer."""
    rigs = [each.rig for each in datasets if isinstance(each, RigDataset)]
    return read_plan(source, options, warn, rigs[-1] if rigs else None)


def check_next_run(datasets: Sequence[Dataset], rig: Rig, simulated: bool) -> None:
    """Refuses a run whose points could not join these."""
    for dataset in datasets:
        if dataset.simulated != simulated:
            kinds = ("real", "simulated") if simulated else ("simulated", "real")
            raise InputError(
                f"{dataset.path} is {kinds[0]}, and this run would be {kinds[1]}, so it cannot complete "
                "that campaign. Leave the file out, or run as it was run."
            )
        if other := next((each for each in _specimens(dataset) if each != rig_specimen(rig)), None):
            raise InputError(
                f"{dataset.path} has {other}, and {rig.source} has {rig_specimen(rig)}. Run the rig that "
                "recorded it, or leave the file out."
            )


def survey(plan: Sequence[Condition] | None, datasets: Sequence[Dataset]) -> Matrix:
    """With no `plan`, it takes the longest one that a session ran last."""
    visits, copies = visits_of(datasets)
    _refuse_mixture(datasets, visits)
    sessions = [each for each in datasets if isinstance(each, RigDataset)]
    sessions.sort(key=lambda each: each.provenance.get("Started", ""), reverse=True)
    plan, plan_from = (plan, "") if plan else _their_plan(sessions)
    numbers: dict[object, list[int]] = {}
    conditions = Conditions()
    for number, target in enumerate(plan, 1):
        if condition_key(target) not in numbers:
            conditions.add(target)
        numbers.setdefault(condition_key(target), []).append(number)
    found: dict[int | None, list[Visit]] = {}
    for visit in visits:
        found.setdefault(conditions.find(visit), []).append(visit)
    rows: list[Row] = []
    drift, reference, skipped, outvoted = None, reference_rows(plan), _skipped(sessions), []
    for n, (condition, own) in enumerate(zip(conditions.all, numbers.values(), strict=True)):
        on_it = found.get(n, [])
        repeats = Repeats(condition, tuple(visit for visit in on_it if visit.counts))
        others = [visit for visit in on_it if not visit.counts]
        rows += _rows(own, repeats, others, skipped.get(condition_key(condition), ""))
        outvoted += repeats.odd if repeats.judgement.settled else []
        if own == reference:
            drift = _drift(own, repeats)
    strays = [visit for visit in found.get(None, []) if visit.rejected is None]
    return Matrix(
        rows=sorted(rows, key=lambda row: row.number),
        drift=drift,
        remarks=list(_remarks(plan, visits, copies, strays, outvoted)),
        simulated=any(each.simulated for each in datasets),
        plan_from=plan_from,
        rig=sessions[0].rig.name if sessions else "",
        plant=visits[-1].plant if visits else None,
    )


def _specimens(dataset: Dataset) -> list[Specimen]:
    if isinstance(dataset, RigDataset):
        rigs = {rig.text: rig for rig in dataset.rigs.values()} or {"": dataset.rig}
        return [rig_specimen(rig) for rig in rigs.values()]
    return list(dict.fromkeys(each.specimen for each in dataset.measurements))


def _refuse_mixture(datasets: Sequence[Dataset], visits: Sequence[Visit]) -> None:
    kinds = {dataset.simulated: dataset.path for dataset in reversed(datasets)}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} is simulated and {kinds[False]} is not, so they are not one campaign. "
            "Leave out one kind."
        )
    specimens: dict[Specimen, Path] = {}
    for visit in visits:
        specimens.setdefault(visit.specimen, visit.path)
    if len(specimens) > 1:
        (one, first), (other, second), *_ = specimens.items()
        raise InputError(
            f"{first} has {one}, and {second} has {other}. A campaign is of one fluid in one tube: leave "
            "one out. If a rig file was only corrected, give the corrected one with --rig."
        )


def _their_plan(sessions: Sequence[RigDataset]) -> tuple[Sequence[Condition], str]:
    plans = [(last_plan(each.events), each.path.name) for each in sessions]
    plan, name = max(plans, key=lambda each: len(each[0]), default=([], ""))
    if not plan:
        raise InputError("None of these files has run a plan. Choose the plan to set them against.")
    return plan, name


def _skipped(sessions: Sequence[RigDataset]) -> dict[object, str]:
    """By condition: why a plan last skipped it. The sessions come latest first."""
    found: dict[object, str] = {}
    for session in reversed(sessions):
        table: list[Json] = []
        for event in (event for event in session.events if event.kind == "plan"):
            table = event.data.get("table", table)
            if event.data.get("outcome") in ("skipped", "captured") and event.data["row"] <= len(table):
                why = f"It was skipped in {session.path.name} ({event.data['reason']})."
                key = condition_key(table[event.data["row"] - 1]["target"])
                found[key] = why if event.data["outcome"] == "skipped" else ""
    return found


def _rows(numbers: Sequence[int], repeats: Repeats, others: Sequence[Visit], skipped: str) -> Iterator[Row]:
    """The rows that list one condition. Its points fill them in order of time."""
    odd, settled = set(repeats.odd), repeats.judgement.settled
    held: list[list[Visit]] = [[] for _ in numbers]
    for visit in (*repeats.visits, *others):
        # Once each row has a point, the next goes where one is most needed.
        min(held, key=lambda own: (bool(own), any(v.counts and v not in odd for v in own), len(own))).append(
            visit
        )
    for number, own in zip(numbers, held, strict=True):
        counted, rejected = {v for v in own if v.counts}, [v for v in own if v.rejected is not None]
        state: State
        if counted & odd and not (settled and counted - odd):
            state, why = "disagree", repeats.verdict
        elif counted & odd:
            state, why = "done", f"A repeat has settled it. {repeats.verdict}"
        elif counted:
            flags = dict.fromkeys(flag for visit in own if visit.counts for flag in visit.flags)
            agreed = repeats.verdict if repeats.agree else ""
            state, why = "done", f"{agreed} {_flagged(list(flags))}".strip()
        else:
            said = [f"{visit.name}: {_remark(visit)}." for visit in own[-_MOST_NAMED:]]
            state, why = "rejected" if rejected else "missing", " ".join(filter(None, [*said, skipped]))
        doubt = "outvoted" if settled else "out of line" if repeats.judgement.told else "in dispute"
        points = [_point(visit, doubt if visit in odd else "") for visit in own]
        yield Row(number, repeats.condition, state, points, len(rejected), why)


def _flagged(flags: Sequence[str]) -> str:
    air = ": look for air in the loop" * ("saturation_mismatch" in flags)
    return f"Flagged {', '.join(flags)}{air}." if flags else ""


def _remark(visit: Visit) -> str:
    return visit.unfit if visit.rejected is None else f"rejected ({visit.rejected})"


def _when(visit: Visit) -> str:
    return f"{visit.when:%Y-%m-%d %H:%M}" if visit.when else ""


def _point(visit: Visit, doubt: str) -> RowPoint:
    section = visit.repeat.sections.get(visit.section, {})
    return RowPoint(
        path=str(visit.path),
        name=visit.name,
        number=visit.number,
        when=_when(visit),
        values={key: section[key].value for key in compared(section) if key in NAMES},
        remark=", ".join(filter(None, (_remark(visit), doubt, *visit.flags))),
        counts=visit.counts,
        odd=bool(doubt),
        rejectable=visit.when is not None and visit.rejected is None,
    )


def _drift(rows: Sequence[int], repeats: Repeats) -> Drift:
    changes = {key: {each.visit: each for each in repeats.drift(key)} for key in repeats.keys}
    returns = []
    for visit in repeats.visits:
        if own := {key: its[visit] for key, its in changes.items() if visit in its}:
            allowed = {key: each.allowed for key, each in own.items() if math.isfinite(each.allowed)}
            moved = {key: each.change for key, each in own.items()}
            returns.append(Return(visit.file, visit.number, _when(visit), moved, allowed))
    if not returns:
        return Drift(rows, (), False, "The reference needs two points before a drift can show.")
    last = returns[-1]
    moves = [
        f"{NAMES[key]} is {percent(last.changes[key])} {'higher' if last.changes[key] > 0 else 'lower'} "
        f"({percent(allowed)} allowed)"
        for key, allowed in last.allowed.items()
    ]
    start, end = repeats.visits[0].when, repeats.visits[-1].when
    days = (end.date() - start.date()).days if start and end else 0
    since = f"At its last point{f', {days} days after the first' * (days > 1)}, {' and '.join(moves)}."
    if any(abs(last.changes[key]) > allowed for key, allowed in last.allowed.items()):
        return Drift(rows, returns, True, f"The reference has drifted. {since}")
    if not repeats.agree:
        moved_by = ", ".join(dict.fromkeys(visit.file for visit in repeats.odd))
        return Drift(rows, returns, True, f"The reference was out of line in {moved_by}. {since}")
    return Drift(rows, returns, False, f"The reference shows no drift. {since}")


def _remarks(
    plan: Sequence[Condition],
    visits: Sequence[Visit],
    copies: Sequence[Visit],
    strays: Sequence[Visit],
    outvoted: Sequence[Visit],
) -> Iterator[str]:
    if copies:
        files = _some(list(dict.fromkeys(visit.file for visit in copies)))
        yield f"Points that copy another file's, and count once: {len(copies)}, in {files}."
    if strays:
        named = [f"{visit.name}{_near_miss(visit, plan)}" for visit in strays[:_MOST_NAMED]]
        yield f"Points on no row: {len(strays)}, such as {'; '.join(named)}."
    for why, count in Counter(visit.unfit for visit in visits if visit.unfit and not visit.rejected).items():
        yield f"Points that do not count ({why}): {count}."
    if suspects := [visit for visit in visits if visit.counts and visit.repeat.suspect]:
        files = _some(list(dict.fromkeys(visit.file for visit in suspects)))
        yield f"Points off saturation, as with air, that count until rejected: {len(suspects)}, in {files}."
    if outvoted:
        names = _some([visit.name for visit in outvoted])
        yield f"Outvoted, but in reports and exports until rejected: {names}."
    if len({visit.plant for visit in visits if not visit.tabulated}) > 1:
        yield (
            "These simulated plants differ in seed or level, so their sensors' bias does, and more is "
            "allowed between them. One seed stands for one rig."
        )


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _near_miss(visit: Visit, plan: Sequence[Condition]) -> str:
    if lacking := [key for key in plan[0] if key not in visit.readings]:
        return f" (it has no {' or '.join(lacking)})"
    distance, number = min((visit.distance(target), number) for number, target in enumerate(plan, 1))
    if distance > _NEAR:
        return ""
    misses = [key for key, value in plan[number - 1].items() if visit.distance({key: value}) > 1]
    found = " and ".join(f"{key} is {show(key, visit.readings[key])}" for key in misses)
    return f" (near row {number}, but {found})"
