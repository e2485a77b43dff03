"""Puts a cause and its remedies into words, and into data for programs."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from daq.processes import quoted
from daq.settling.causes import AMPLE_REST, Finding
from daq.settling.cost import percent
from daq.settling.remedies import Remedy, find_remedies
from daq.settling.rules import Limit, Rules, Trace
from daq.settling.trials import Work
from reduction.reasons import NO_COOLANT_FLOW, NO_FLOW
from reduction.steadiness.behaviour import Behaviour
from reduction.steadiness.detector import MOVEMENTS

_MEASURED = ("noise", "swing", "period", "repeats", "drift")
_NAMED = 3  # channels that lose readings


@dataclass(frozen=True)
class Diagnosis:
    text: str
    data: dict[str, Any]  # docs/reference/json.md lists the keys


def diagnose(rules: Rules, found: Finding) -> Work[Diagnosis]:
    remedies = (yield from find_remedies(rules, found)) if found.lasting else []
    if remedies is None:
        found, remedies = replace(found, lasting=False), []
    waiting, limit = found.waiting, rules.limits.get(found.waiting.name)
    data = {
        "cause": found.cause,
        "lasting": found.lasting,
        "channel": waiting.name,
        "span": waiting.span,
        "limit": waiting.limit,
        "relative": limit.relative if limit else True,
        **({key: getattr(found.behaviour, key) for key in _MEASURED} if found.behaviour else {}),
        "steady_in": found.steady_in,
        "outputs": list(found.outputs),
        "too_rough": list(found.beneath),
        "remedies": [asdict(remedy) for remedy in remedies],
    }
    text = " ".join([_what_is_wrong(rules, found), *_what_would_do(rules, remedies)])
    only_limits = remedies and all("limits" in remedy.settings for remedy in remedies)
    if (
        found.cause != "ramp"
        and only_limits
        and rules.judge == "signal"
        and found.trace.seconds < AMPLE_REST * rules.window
    ):
        mean = "--judge mean" if rules.from_flags else 'judge = "mean"'
        text += f" With {mean} the limits might stay, but the rig has not rested for long enough to try that."
    return Diagnosis(text, {key: known(value) for key, value in data.items()})


def known(value: Any) -> Any:
    """None in place of NaN, which JSON lacks."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def swing_in_words(limit: Limit, behaviour: Behaviour) -> str:
    size, period = limit.shown(behaviour.swing), behaviour.period
    if behaviour.repeats:
        return f"ripples by ±{size} with a period of {_time(period)}"
    return f"swings by ±{size} with a period of about {_time(float(f'{period:.2g}'))} or more"


def _time(seconds: float) -> str:
    return f"{float(f'{seconds:.3g}'):g} s" if seconds < 10 else f"{seconds:.0f} s"


def _what_is_wrong(rules: Rules, found: Finding) -> str:
    waiting, name, behaviour = found.waiting, found.waiting.name, found.behaviour
    if found.cause == "unstable flow":
        return (
            f"The flow is unstable: it swings by ±{percent(waiting.span)}, and no more than "
            f"±{percent(waiting.limit)} can be averaged. No limit would do. Throttle the flow before the "
            "pre-heater, or subcool the liquid more."
        )
    limit = rules.limits[name]
    if found.cause == "too wide":
        return (
            f"{name} swings too far to average: its mean is {limit.shown(waiting.span)} from the value that "
            f"the mean readings give, and {limit.shown(waiting.limit)} is allowed. Calm the swing if you can."
        )
    if found.cause == "gaps":
        pause = _time(np.diff(found.trace.t).max(initial=0.0))
        return f"Scans are up to {pause} apart, which is too far for a window of {rules.window:g} s."
    if found.cause == "invalid":
        return _invalid(rules, found.trace, name)
    if behaviour is None and waiting.reason in MOVEMENTS:
        return f"Still settling: {name} is {waiting.reason}. There are too few readings to say more."
    if behaviour is None:
        return f"Still settling: {name} has not yet had a whole window of {rules.window:g} s of readings."
    against = f"against a limit of {limit.shown(limit.size, 6)}"
    doing = f"{name} {_doing(limit, found, behaviour)}, {against}"
    if found.cause == "hunting":
        loops = "loops of {} are" if len(found.outputs) > 1 else "loop of {} is"
        return (
            f"The {loops.format(' and '.join(found.outputs))} hunting: {doing}. The controller slows such a "
            "loop by itself. If it goes on, run a step test or set that output by hand; a wider limit would "
            "only hide it."
        )
    if found.cause == "wander":
        return f"{doing}, and is not calming down. Look for what disturbs it, such as the room."
    if found.lasting:
        return f"{doing}. Waiting will not help."
    forecast = f"; about {_time(float(f'{found.steady_in:.2g}'))} to go" if found.steady_in else ""
    words = f"Still settling: {doing}{forecast}."
    if found.cause in ("ripple", "noise") and rules.judge == "mean":
        words += f" The window is growing to average that, up to {rules.longest:g} s."
    for other, rough in list(found.beneath.items())[:1]:
        its = rules.limits[other]
        does = swing_in_words(its, rough) if 2 * rough.swing > rough.noise else _noise_in_words(its, rough)
        words += f" But {other} also {does}, too much for its limit of {its.shown(its.size, 6)}."
    return words


def _doing(limit: Limit, found: Finding, behaviour: Behaviour) -> str:
    if found.cause == "noise":
        span = found.waiting.span
        doubt = f", and so is in doubt by {limit.shown(span)}" if span > limit.size > behaviour.noise else ""
        return _noise_in_words(limit, behaviour) + doubt
    if found.cause == "ripple" or (found.cause in ("wander", "hunting") and behaviour.swing):
        return swing_in_words(limit, behaviour)
    if found.cause in ("wander", "hunting"):
        values = found.trace.judged[found.waiting.name]
        extent = limit.shown(float(np.nanmax(values) - np.nanmin(values)))
        return f"has wandered over {extent} in {_time(found.trace.seconds)}"
    drift = limit.shown(abs(behaviour.drift))
    if found.cause == "ramp":
        return f"{'rises' if behaviour.drift > 0 else 'falls'} at a steady rate of {drift} in each window"
    if abs(behaviour.drift) > limit.size:
        return f"{'rose' if behaviour.drift > 0 else 'fell'} by {drift} in the last window"
    if found.waiting.span > limit.size:
        return f"has lately moved by {limit.shown(found.waiting.span)}"
    return f"has only just calmed down, to a drift of {drift} in the last window"


def _noise_in_words(limit: Limit, behaviour: Behaviour) -> str:
    return f"has noise of {limit.shown(behaviour.noise)} (one standard deviation)"


def _invalid(rules: Rules, trace: Trace, name: str) -> str:
    lost = np.flatnonzero(np.isnan(trace.judged[name]))
    words = f"{name} is invalid in {len(lost):,} of {len(trace.t):,} scans"
    counts = {channel: np.isnan(column[lost]).sum() for channel, column in trace.channels.items()}
    absent = [channel for channel in sorted(counts, key=lambda each: -counts[each]) if counts[channel]]
    if rules.rig and rules.reducer and name not in trace.channels:
        results = rules.reducer.scan({key: column[lost[-1]] for key, column in trace.channels.items()})
        key = rules.limits[name].quantity
        reasons = (each.reasons.get(key) or each.reasons.get("h") for each in results)  # a zero has no share
        why = next(filter(None, reasons), None)
        if why in (NO_FLOW, NO_COOLANT_FLOW):
            return f"There is {why}, so {words}. If it should flow, check its pump, valves and meter."
        if why and not absent:
            return (
                f"{words} ({why}). No reading is missing. If it lasts, check the condition and the rig file."
            )
        if why:
            words += f" ({why})"
    if absent and name not in absent:
        words += f"; readings of {', '.join(absent[:_NAMED])} are missing"
    if len(lost) < len(trace.t) / 2:
        return f"{words}, and each loss starts its window again. Check the sensor and its link."
    return f"{words}. Check the sensors and the rig file."


def _what_would_do(rules: Rules, remedies: Sequence[Remedy]) -> list[str]:
    sentences: list[str] = []
    for remedy in remedies:
        costs = []
        if remedy.h_scatter is not None:
            seconds = _time(remedy.point_seconds)
            costs.append(f"the mean of h over {seconds} is then known to ±{percent(remedy.h_scatter)}")
        if remedy.h_error and remedy.h_error_before:
            costs.append(
                f"{remedy.h_error_from} alone, drifting by its limit, would move h by "
                f"{percent(remedy.h_error)} in place of {percent(remedy.h_error_before)}"
            )
        setting = _as_flags(remedy.settings) if rules.from_flags else _as_keys(remedy.settings)
        what = "It" if len(remedy.channels) == len(rules.limits) else " and ".join(remedy.channels)
        lead = "Or with" if sentences else f"{what} would be steady with"
        sentences.append(f"{lead} {setting}{': ' if costs else ''}{', and '.join(costs)}.")
    return sentences


def _as_keys(settings: dict[str, Any]) -> str:
    table = "steadiness.limits" if "limits" in settings else "steadiness"
    keys = (
        f"{key} = {json.dumps(v, ensure_ascii=False)}" for key, v in settings.get("limits", settings).items()
    )
    return f"{', '.join(keys)} under [{table}]"


def _as_flags(settings: dict[str, Any]) -> str:
    if limits := settings.get("limits"):
        return " ".join(f"--watch {quoted(f'{key}={value}')}" for key, value in limits.items())
    return " ".join(f"--{key} {value.removesuffix(' s')}" for key, value in settings.items())
