"""The rig file's [control] and [simulation] tables."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from daq.rig.fields import (
    Conductance,
    Duration,
    Resistance,
    RigTable,
    Share,
    TemperatureDifference,
    quantity,
)

SHORTEST_LAG, LONGEST_LAG = 0.1, 7200.0  # s
Lag = Annotated[Duration, Field(ge=SHORTEST_LAG, le=LONGEST_LAG)]
MassFlux = Annotated[float, quantity("kg/m2/s"), Field(gt=0, le=1e5)]
MassFlow = Annotated[float, quantity("g/s"), Field(gt=0, le=100)]
Delay = Annotated[Duration, Field(le=LONGEST_LAG)]
PressureNoise = Annotated[float, quantity("kPa", difference=True), Field(ge=0, le=1e5)]
Scale = Annotated[float, Field(ge=0.1, le=10)]


class Tolerance(RigTable):
    G: Annotated[Share, Field(gt=0)] = 0.01
    """For the mass flux"""
    x: Annotated[float, Field(gt=0, le=1)] = 0.01
    """For the mean quality"""
    q: Annotated[Share, Field(gt=0)] = 0.03
    """For the heat flux"""
    T_sat: Annotated[TemperatureDifference, Field(gt=0)] = 0.2
    """For the saturation temperature"""


class PumpLoop(RigTable):
    lag: Lag = 4.0
    """The lag of the flow behind the setting"""
    full_mass_flux: MassFlux | None = None
    """G at the pump's maximum; learnt if left out"""


class BathLoop(RigTable):
    lag: Lag = 120.0
    """The lag of the bath behind its setpoint"""
    second_lag: Delay | None = None
    """A lag after the first, with the thermometer's; learnt if left out

    The first guess is a tenth of `lag`.
    """
    dead_time: Delay | None = None
    """The time until the readings first answer; learnt if left out

    The first guess is a tenth of `lag`. If it is given, the loop trusts this table sooner.
    """
    response: Lag | None = None
    """The time constant to aim for; chosen from the lags if left out

    It is then an eighth of `lag`, or 0.45 of `dead_time` and `second_lag` together if that is longer.
    """
    most_lead: Annotated[TemperatureDifference, Field(gt=0)] = 10.0
    """How far the setpoint may be from the bath"""
    conductance: Annotated[Conductance, Field(gt=0)] | None = None
    """Heat for each kelvin between bath and saturation; learnt if left out"""


class InletLoop(BathLoop):
    heater_lag: Lag = 30.0
    """The refrigerant's lag behind the heater or the water"""


class CondenserLoop(BathLoop):
    loop_lag: Lag = 120.0
    """The lag of T_sat behind the bath"""


class ControlSettings(RigTable):
    section: Annotated[int, Field(ge=1)] = 1
    """The section whose x, q and T_sat are held"""
    timeout: Annotated[Duration, Field(gt=0)] | None = None
    """Time for a row of a plan; an hour, or 30 windows, if left out

    The longer of the two counts, and three times that for a row that is set by hand. It is also the limit for
    one step of a step test.
    """
    tolerance: Tolerance = Tolerance()
    """How near its target each quantity must be for a point to be captured"""
    pump: PumpLoop = PumpLoop()
    """The loop that holds the mass flux"""
    inlet: InletLoop = InletLoop()
    """The loop that holds the quality

    All its keys but `heater_lag` are for the bath of a pre-evaporator or pre-cooler.
    """
    coolant: BathLoop = BathLoop()
    """The loop that holds the heat flux"""
    condenser: CondenserLoop = CondenserLoop()
    """The loop that holds the saturation temperature"""


class SimulationSettings(RigTable):
    heat_transfer: str = "shah"
    """The correlation that gives the true h"""
    friction: str = "muller-steinhagen-heck"
    """The correlation that gives the true friction"""
    full_mass_flux: MassFlux | None = None
    """G at the pump's maximum"""
    coolant_flow: MassFlow | None = None
    """The coolant's flow at the start"""
    inlet_flow: MassFlow | None = None
    """The water flow of a pre-evaporator or pre-cooler"""
    inlet_effectiveness: Annotated[Share, Field(gt=0)] = 0.7
    """The effectiveness of a pre-evaporator or pre-cooler"""
    heater_resistance: Resistance | None = None
    """The resistance of a heater that is set or read in volts"""
    heater_gain: Scale = 1.0
    """Watts that it gives for each watt that is asked for"""
    condenser_conductance: Annotated[Conductance, Field(gt=0)] | None = None
    """Heat for each kelvin between saturation and its bath"""
    pump_lag: Lag = 4.0
    """The lag of the flow behind the pump's setting"""
    heater_lag: Lag = 30.0
    """The refrigerant's lag behind the heater or the water"""
    wall_lag: Lag = 8.0
    """The lag of the coolant's outlet behind the heat rate"""
    bath_lag: Lag = 120.0
    """The lag of each bath behind its setpoint"""
    loop_lag: Lag = 120.0
    """The lag of T_sat behind the condenser's bath"""
    lag_scale: Scale = 1.0
    """Multiplies every lag and the dead time

    It also divides the baths' top rate.
    """
    gain_scale: Scale = 1.0
    """Multiplies the gains of the pump, heater, inlet and condenser"""
    noise: Annotated[float, Field(ge=0, le=100)] = 1.0
    """Multiplies every sensor's noise"""
    roughness: Literal["ideal", "ordinary", "rough"] = "ideal"
    """Sets the size of each effect below that is left out"""
    dead_time: Delay | None = None
    """The delay from each bath to its exchanger"""
    ripple: Annotated[TemperatureDifference, Field(le=10)] | None = None
    """How far each bath swings, either way

    Its shape is a lopsided triangle.
    """
    ripple_period: Lag | None = None
    """The period of that ripple; each bath has its own if left out

    It is then from 60 to 200 s, by the seed.
    """
    second_lag: Delay | None = None
    """A second lag of each bath"""
    thermometer_lag: Delay | None = None
    """The lag of each thermometer

    It differs by up to a third between them.
    """
    thermometer_noise: Annotated[TemperatureDifference, Field(le=5)] | None = None
    """One standard deviation"""
    flow_fluctuation: Annotated[Share, Field(le=0.5)] | None = None
    """How much the refrigerant's true flow varies"""
    fluctuation_time: Lag | None = None
    """The time over which that fluctuation is correlated"""
    pressure_noise: PressureNoise | None = None
    """One standard deviation"""
    pressure_drop_noise: Share | None = None
    """One standard deviation, as a share of the reading

    It has 3 Pa more.
    """
    lost_replies: Annotated[Share, Field(le=0.1)] | None = None
    """The share of each instrument's replies that is lost or damaged"""
    dead_band: Annotated[Share, Field(le=0.5)] | None = None
    """The bottom of a pump's range, in which it moves nothing

    A pump that is set in units of flow has none.
    """
    room_swing: Annotated[TemperatureDifference, Field(le=20)] | None = None
    """How far the room's temperature swings, either way

    Its period is 3 to 6 hours.
    """
    bias: bool | None = None
    """Whether all that has an accuracy is off by a constant

    The seed chooses each error, with the accuracy as its 95 % limit.
    """
