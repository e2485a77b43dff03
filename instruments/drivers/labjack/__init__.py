"""LabJack T4 and T7, over Modbus TCP. They need none of LabJack's software, and cannot use USB.

The bundled rig `labjack-bench` is a whole example. The address is like `tcp://192.0.2.8`. Close Kipling and
other clients: the device takes only a few connections, and the guardian needs one. Streams, the T8,
LJTick-DACs and the device's own thermocouple and RTD calculations are not supported.

    input = { ain = 0, differential = true, range = 0.01 }  # volts
    input = { ain = 0, measure = "milliamps", shunt = 250.0 }
    input = { ain = 0, measure = "ohms", current = "200uA" }
    input = { ain = 0, measure = "ohms", supply = 2.5, resistor = 10000.0, across = "resistor" }
    input = { dio = 6, measure = "frequency" }
    input = "temperature"  # of its own terminals, to ±1.5 K; a CB37 needs a sensor of its own
    output = { dac = 0 }  # give it a device_range, such as ["0 V", "5 V"]

The two models differ in these ways:

| What | T4 | T7 |
|---|---|---|
| `ain` | 0 to 3 (±10 V); 4 to 11 (0 to 2.5 V, and also the lines 4 to 11) | 0 to 13 |
| With a Mux80 | | Adds 48 to 127; takes 4 to 13, and the lines 20 to 22 |
| `differential` | No | An even input against the next; on a Mux80, 48 to 55 against 56 to 63, and so on |
| `settling` | Up to 0.01 s | Up to 0.05 s |
| `dio` | 4 to 19 | 0 to 22 |
| Lines that count pulses | 4 to 9 | 0 to 3, 6 and 7 |
| Invalid at | ±10 V; or 0.005 and 2.45 V | 1.005 times `range` |

**Inputs.** A reading is also invalid if a current source reaches 3 V, if a divider is within 0.2 % of zero or
of `supply`, or if the device did not take the channel's set-up. So is one whose line is set as an output: to
read it would let go of its load. Each poll reads the set-up back. If a power cycle or another program has
changed it, the values are dropped and the set-up is sent again. Resolution 12 takes about 0.16 s for each
input, and a switch-off waits for the poll in progress.

**The device cannot tell that a voltage input is open.** Fit a resistor of many megohms that pulls an open
thermocouple out of its range. That cannot work on the ±10 V ranges, so use 4–20 mA for anything that an
interlock watches. An open digital input reads high.

**Frequencies.** Pulses are counted over at least 0.9 × `gate`, by the device's clock. One reading is
uncertain by one pulse, so choose a `gate` that holds 100 pulses or more. A meter that stops reads zero after
one gate. The first connection waits for one gate. After a reconnection the channel is invalid for one gate,
so keep `gate` below the interlocks' `grace`.

**Outputs.** After a power cycle the DACs give 0 V, and each line is an input that a resistor pulls high.
**Wire every heater to be off in that state.** A line's read-back is the level at its terminal. If its load is
too heavy to reach that level, the write fails and the line is switched off again. A line or a heat source
that has dropped out stays off until it has been set to zero or to its safe value, and a safe value never
switches a line on. `zero_stops` gives a DAC these two rules, or frees a line of them.

**The watchdog** sets the heat sources' DACs to their safe values, and switches their lines off. Pumps and
valves stay as they are, and a device with no heat source is not armed. Arming replaces any watchdog of your
own, and turns off its reset of the device, which would stop a pump. Only settings that differ are written to
the flash. It stays armed after a run and a power cycle, even if you take the key out of the rig file: switch
it off in Kipling. Traffic from any program keeps it from acting.

Checked against: LabJack's register map (`ljm_constants.json`, 2019.02.08.A) and the T-series datasheet. The
core timer's address and rate are from public programs. pymodbus's client drives our emulator, which assumes
the wiring above.

Not confirmed:

- It answers as station 1 (`station`), and takes only a few connections.
- A conversion takes at most 0.02 s up to resolution 9, and 0.18 s at 12 (`timeout` adds to it).
- A T7's smaller ranges end at the same share as its 10 V range, 1.01. A T4 reads right up to the limits
  above. A current source holds its current up to 3 V.
- The range, the settling time and the watchdog's settings read back as written. If not, the channel is
  invalid, or the log says that the watchdog is not armed.
- A DAC reads back within 0.01 V, and within 0.05 V near its ends. If not, the write is reported as failed.
- After a power cycle the DACs give 0 V and the lines are inputs (the power-up defaults, in Kipling).
"""

from instruments.driver import Model
from instruments.drivers.labjack.driver import LabJackT4, LabJackT7

MODELS = (
    Model("labjack-t4", "LabJack T4, over Ethernet", LabJackT4),
    Model("labjack-t7", "LabJack T7 or T7-Pro, over Ethernet or WiFi", LabJackT7),
)
