"""Finds what keeps a rig from being steady, and whether waiting will help."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from daq.settling.rules import LONG_WAIT, Rules, Trace
from daq.steadiness import TOO_WIDE, UNSTABLE_FLOW
from reduction.steadiness.behaviour import Behaviour, calm_part, measure, resting
from reduction.steadiness.detector import FILLING, GAP, INVALID, SPARSE, Verdict, Waiting
from reduction.steadiness.mean_detector import COVERAGE, DOUBT, HIDING_RIPPLE, LARGEST_RIPPLE
from reduction.steadiness.means import BLOCK, SLICES
from reduction.steadiness.ripple import SAME_PERIOD

# Each with the time from which it is `lasting`.
Cause = Literal[
    "approach",  # still on its way; never, since a limit that fits an approach would be too wide
    "ramp",  # drifts at one rate; after LONG_RAMP windows
    "wander",  # goes slowly to and fro; after LONG_WAIT - 1 windows in which no output was set by hand
    "ripple",  # at rest but too rough; for the mean after LAST_CHANCE, unless no window could average it
    "noise",  # likewise
    "hunting",  # a loop has been seen to hunt, or its output swings with the channel; at once
    "invalid",  # readings are missing, or a result cannot be worked out; at once
    "gaps",  # scans are too far apart; at once
    "filling",  # not yet a whole window of readings; never
    "unstable flow",  # the flow swings by over a tenth; at once
    "too wide",  # the swing is too large for its mean to stand for it; at once
]

PATIENCE = 3  # windows without steadiness before anything is said
AMPLE_REST = 6  # windows, on which a trial of the mean may pass where it failed on fewer
LAST_CHANCE = 5  # windows at rest beyond the longest one, in which the mean may still pass
CLEAR_OF_START = 1.9  # windows; the first of an approach is so steep that it can hide a ripple
LONG_RAMP = 6  # windows; a bath at its top rate ramps too, but not for so long
DYING_AWAY = 0.7  # of the movement in the stretch before; less than this is still an approach
FAR_TOO_NOISY = 1.5  # times what the longest window can average; then there is no need to wait and see
HUNTING_SWING = 0.002  # of an output's range, either way; a loop that only notices a ripple moves less


@dataclass(frozen=True)
class Loops:
    """What the controller knows of its outputs."""

    automatic: Sequence[str] = ()
    hunting: Sequence[str] = ()


@dataclass(frozen=True)
class Finding:
    cause: Cause
    lasting: bool  # waiting will not help
    waiting: Waiting  # the channel that is most to blame
    trace: Trace  # the readings that show it, and on which other settings may be tried
    behaviour: Behaviour | None = None
    steady_in: float | None = None
    outputs: Sequence[str] = ()  # whose loops hunt
    only: Sequence[str] = ()  # if given, the other channels may need nothing but time
    beneath: Mapping[str, Behaviour] = field(default_factory=dict)  # too rough to pass even after the drift


def find_cause(rules: Rules, trace: Trace, verdict: Verdict, loops: Loops) -> Finding:
    """`trace` holds the readings since the last change of condition, and `verdict` is its last row's."""
    recent, worst = trace.last(PATIENCE * rules.window), verdict.waiting[0]
    if worst.reason in (UNSTABLE_FLOW, TOO_WIDE):
        cause: Cause = "unstable flow" if worst.reason == UNSTABLE_FLOW else "too wide"
        return Finding(cause, True, worst, trace.last(rules.longest + PATIENCE * rules.window))
    if worst.reason in (GAP, SPARSE):
        return Finding("gaps", True, worst, trace)
    for each in verdict.waiting:
        lost = np.isnan(recent.judged[each.name])
        drops = np.count_nonzero(lost[1:] & ~lost[:-1])
        if (each.reason == INVALID and lost.mean() > 1 / 2) or (drops > 1 and _restarts(each, rules)):
            return Finding("invalid", True, each, trace)
    readable = [each for each in verdict.waiting if np.isfinite(recent.judged[each.name]).sum() >= 2 * BLOCK]
    if not readable or trace.seconds < rules.window:
        return Finding("filling", False, worst, trace)
    worst = max(readable, key=lambda each: np.nan_to_num(each.span / each.limit))
    calm = calm_part(trace.t, trace.judged, rules.tolerances, rules.window, rules.memory, to_the_end=True)
    found = _at_rest(rules, trace.rows(calm), worst, readable) if calm else _moving(rules, trace, readable)
    if found.lasting and not calm and _set_by_hand(trace, loops):
        found = replace(found, cause="approach", lasting=False)
    if outputs := _hunting(rules, found, loops):
        return replace(found, cause="hunting", lasting=True, outputs=outputs)
    return found if found.lasting or found.beneath else replace(found, steady_in=verdict.steady_in)


def _set_by_hand(trace: Trace, loops: Loops) -> bool:
    """Whether somebody has moved an output, which explains any amount of wandering."""
    manual = (
        column[np.isfinite(column)] for name, column in trace.setpoints.items() if name not in loops.automatic
    )
    return any(np.ptp(column) > 0 for column in manual if column.size)


def _restarts(waiting: Waiting, rules: Rules) -> bool:
    """Whether lost readings hold it up. The mean gets over a few of them, but the signal does not."""
    return rules.judge == "signal" or waiting.reason in (INVALID, FILLING)


def _at_rest(rules: Rules, trace: Trace, worst: Waiting, waiting: list[Waiting]) -> Finding:
    seen = {each.name: measure(trace.t, trace.judged[each.name], rules.window) for each in waiting}
    beyond = [each for each in waiting if _too_rough(rules, each, seen[each.name])]
    worst = worst if worst in beyond or not beyond else beyond[0]
    behaviour = seen[worst.name]
    cause: Cause = "ripple" if _ripples(rules, worst, behaviour) else "noise"
    if rules.judge == "signal" or trace.seconds >= rules.longest + LAST_CHANCE * rules.window:
        return Finding(cause, True, worst, trace, behaviour)
    # The mean's window is still growing, so only the channels that no window could help have failed.
    return Finding(cause, bool(beyond), worst, trace, behaviour, only=[each.name for each in beyond])


def _ripples(rules: Rules, waiting: Waiting, behaviour: Behaviour) -> bool:
    """Whether its swing matters more than its noise."""
    if rules.judge == "mean" and _noise_left(rules, behaviour) > waiting.limit:
        return behaviour.swing > LARGEST_RIPPLE * waiting.limit
    return 2 * behaviour.swing > behaviour.noise


def _moving(rules: Rules, trace: Trace, waiting: list[Waiting]) -> Finding:
    recent = trace.last(PATIENCE * rules.window)
    table = np.column_stack([recent.judged[each.name] for each in waiting])
    still = resting(recent.t, table, np.array([each.limit for each in waiting]), rules.window)
    seen = {each.name: measure(recent.t, recent.judged[each.name], rules.window) for each in waiting}
    moving = [each for each, rests in zip(waiting, still, strict=True) if not rests] or waiting
    worst = max(moving, key=lambda each: abs(seen[each.name].drift) / each.limit)
    behaviour, part = seen[worst.name], trace.last(LONG_RAMP * rules.window)
    longer = measure(part.t, part.judged[worst.name], rules.window)
    if longer.ramp and trace.seconds >= LONG_RAMP * rules.window:
        return Finding("ramp", True, worst, part, longer)
    values = trace.judged[worst.name]
    if trace.seconds >= (LONG_WAIT - 1) * rules.window and np.isfinite(values).mean() > 1 / 2:
        before, now = (half.std() for half in np.array_split(values[np.isfinite(values)], 2))
        if now > DYING_AWAY * before and not longer.ramp and not _one_way(values):
            return Finding("wander", True, worst, trace, measure(trace.t, values, rules.window))
    beneath = {}
    for clear in (trace.last(CLEAR_OF_START * rules.window), recent):
        for each in waiting if len(clear.t) >= 2 * BLOCK else ():
            if _too_rough(rules, each, rough := measure(clear.t, clear.judged[each.name], rules.window)):
                beneath[each.name] = rough
    return Finding("ramp" if behaviour.ramp else "approach", False, worst, recent, behaviour, beneath=beneath)


def _one_way(values: np.ndarray) -> bool:
    """Whether each part of the values lies beyond the part before."""
    steps = np.diff([part.mean() for part in np.array_split(values[np.isfinite(values)], LONG_RAMP)])
    return bool((steps > 0).all() or (steps < 0).all())


def _too_rough(rules: Rules, waiting: Waiting, behaviour: Behaviour) -> bool:
    """Whether noise or ripple alone is sure to break the limit."""
    swing = behaviour.swing if behaviour.repeats else 0.0
    if rules.judge == "signal":
        return max(2 * swing, behaviour.noise) > waiting.limit
    return (
        swing > LARGEST_RIPPLE * waiting.limit
        or _noise_left(rules, behaviour) > FAR_TOO_NOISY * waiting.limit
    )


def _noise_left(rules: Rules, behaviour: Behaviour) -> float:
    """The doubt that noise leaves in the mean, or in its drift, over the longest window."""
    slices = SLICES * rules.longest / rules.window
    in_mean, in_drift = 1 / math.sqrt(slices), SLICES * math.sqrt(12 / slices**3)
    return min(behaviour.slice_noise, behaviour.noise) * max(COVERAGE * in_mean, DOUBT * in_drift)


def _hunting(rules: Rules, found: Finding, loops: Loops) -> list[str]:
    """The outputs that swing with the channel's period. If it has none, those that the controller noticed."""
    behaviour, trace = found.behaviour, found.trace
    if rules.rig is None or behaviour is None:
        return []
    swing = behaviour.swing
    if found.cause == "wander" and not swing:
        swing = math.sqrt(2) * float(np.nanstd(trace.judged[found.waiting.name]))
    if not 2 * swing > found.waiting.limit:
        return []
    rig = rules.rig
    # What comes straight from the coolant's bath cannot be moved from the refrigerant's side.
    from_bath = {each.source.bath_thermometer for each in rig.arrangement.sections} == {found.waiting.name}
    able = [name for name in loops.automatic if not from_bath or "coolant" in (rig.outputs[name].knob or "")]
    noticed = [name for name in able if name in loops.hunting]
    if noticed and not behaviour.repeats:
        return noticed
    averaged = not found.lasting and swing < HIDING_RIPPLE * found.waiting.limit
    if averaged or found.cause not in ("ripple", "wander"):
        able = noticed  # the mean may yet average it, and a loop may follow a ripple a little
    outputs, in_kelvin = [], rules.limits[found.waiting.name].unit in ("K", "delta_degF")
    for name in able:
        own, output = measure(trace.t, trace.setpoints[name], rules.window), rig.outputs[name]
        least = HUNTING_SWING * (output.maximum - output.minimum)
        if in_kelvin and output.si_unit == "K":  # a lag only makes a swing smaller
            least = max(least, swing)
        if found.cause == "wander" and not behaviour.repeats:  # too slow for two periods to be compared
            late = trace.last(trace.seconds / 2).setpoints[name]
            in_step = np.ptp(late) / 2 > least and not _one_way(late)
        else:
            in_step = own.swing > least and abs(math.log(own.period / behaviour.period)) < SAME_PERIOD
        if in_step:
            outputs.append(name)
    return outputs
