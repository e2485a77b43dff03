"""National Instruments CompactDAQ modules and multifunction devices, through NI-DAQmx.

It needs NI-DAQmx from ni.com, and NI's package `nidaqmx`, which is Dewline's extra `ni`. `--simulate` needs
only the package. The bundled rig `ni-chassis` is a whole example.

Make each module an instrument, with its name in NI MAX as the address, such as `cDAQ1Mod1`. A slow or hung
module then delays no switch-off on another. NI MAX's simulated devices are refused. Each instrument with
analogue inputs takes one task. A chassis runs at most three, and a cDAQ-9171, 9172, 9181 or 9191 only one.
For more modules, give the chassis as the address, and each input its `module`. Such an instrument has no
outputs.

    input = { channel = "ai0", measure = "ohms-4w" }  # with an rtd curve, the session keeps the ohms
    input = { channel = "ai0", measure = "thermocouple", type = "T" }  # the module's own cold junction
    input = { channel = "ctr0", measure = "frequency", range = [5, 500] }
    output = { channel = "ao0" }  # give it a device_range, such as ["0 V", "10 V"]
    output = { channel = "port0/line0" }

**Inputs.** Volts, ohms and milliamps are invalid within 0.1 % of an end of the range that NI chose. On a 9203
that is above 19.98 mA. A temperature is invalid outside `range`, or if the module reports an open
thermocouple; type B needs a `range` of its own. A frequency needs a `range`. It is invalid above it, and
reads 0 below it. A 9217 needs 3 or 4 `wires`. A warning from NI-DAQmx makes the poll fail. An open input that
does not go to an end of its range is not noticed: a 9205's input floats, and a counter's broken wire reads as
no flow.

**Timing.** Each poll asks for one conversion, since under a sample clock a slow module repeats old samples. A
9217 takes 200 ms for each channel, and a 9213 takes 55 ms for each and for two more. At high speed they take
2.5 and 0.74 ms, but do not reject mains hum. A read may take 0.6 s beyond `timeout`, and 0.2 s more for each
channel. A counter times one period in each scan, and takes up to two periods of its lowest frequency. Keep
that at 5 Hz or more on a multifunction device, where a switch-off waits for the poll.

**Outputs.** Before arming, no output is touched or read, since even to read a digital line can drive it.
Arming sets each to its `safe` value at once, and moves it from there to its `start`. After a lost connection,
an armed run sends its setpoints again. A digital line's read-back shows what the module drives, and not
whether a relay has moved. An analogue output cannot be read, so its value is sent again in each scan. A dead
one is not noticed: use the pre-heater's meter and a contactor. An output is reserved only during a call, so
that the guardian can take it. Another program can too.

**If the computer or the cable fails, nothing switches the heat off.** Dewline does not use the watchdog that
some chassis have. A line is low after a reset, and may be low for a moment at its first write, so wire a
heater's contactor to be on when the line is high.

Checked against: the source of `nidaqmx` 1.7, which runs on a stand-in for NI's C library. It has never run on
NI's own driver. The driver and the emulator follow one reading of these documents, so a mistake in it would
be in both:

- NI-DAQmx Help: "Timing Considerations for C Series Devices", "Task State Model" and `DO.Tristate`.
- The cDAQ-9172 User Guide, for repeated samples; the cDAQ-917x User Manual, for outputs in several tasks.
- The NI 9144 User Guide, for the times and ranges of the 9213 and 9217.
- The NI 9213E Operating Instructions, for an open thermocouple; the NI 6612 User Manual, for counters.

Not confirmed:

- Writing one output leaves the module's others alone, is quick, and makes no glitch. Watch them with a meter
  at the first arming.
- A write fails once the chassis is unplugged. If not, an analogue read-back would be false.
- A killed process's tasks are freed, even during a write. If not, the guardian keeps trying, and logs that
  the heat is not off.
- Clearing a task ends a call that hangs in it. If not, reset the module in NI MAX.
- A call that hangs on one module does not block the others. To be sure, put the contactor on a device of
  another make.
- An open RTD goes to an end of the range, whichever wire breaks. Break each wire once, and look at `check`.
- A 9213 or 9217 converts at high resolution by default (`adc_timing`).
- A module lists its ranges and its excitation current (`range`, `excitation`).
- A counter with no pulses gives error −200474 or −200284. If not, no flow is invalid, and not 0.
- The figures of the other emulated modules, on which only the simulation depends.
"""

from functools import partial
from typing import Any

from instruments.driver import BaseDriver, Model
from instruments.drivers.ni_inputs import AnalogueInputs, Counter, widest
from instruments.drivers.ni_tables import DaqmxInput, DaqmxOutput, DaqmxSettings
from instruments.errors import Refused, SetupError, WrongInstrument
from instruments.read_back import NOT_SET
from instruments.reading import Reading
from instruments.transports.daqmx import DaqmxSession, package


class NiDaqmx(BaseDriver[DaqmxSession, DaqmxSettings, DaqmxInput, DaqmxOutput]):
    """One NI device: a module, a multifunction device, or several input modules of a chassis.

    Tasks are made when they are first needed, so an input that cannot be set up does not stop a switch-off.
    Each output has a task of its own, so a write moves no other. That task is never started: NI reserves the
    output only during each call, and a process that dies or hangs between calls holds nothing.

    An output is not touched until it is written, since even to read a digital line can start to drive it.
    """

    transport_type = DaqmxSession
    settings_table = DaqmxSettings
    input_table = DaqmxInput
    output_table = DaqmxOutput

    def prepare(self) -> None:
        terminals: dict[object, str] = {}
        for name, wanted in self.inputs.items():
            first = terminals.setdefault((wanted.module, wanted.channel.lstrip("_")), name)
            if self.inputs[first] != wanted:
                raise SetupError(
                    f"channels.{name}.input: {first} already uses {wanted.channel} of {self.setup.name} in "
                    "another way. Use another channel"
                )
        for name, output in self.outputs.items():
            if (first := terminals.setdefault(output.channel, name)) != name:
                raise SetupError(
                    f"outputs.{name}.output: {first} already sets {output.channel} of {self.setup.name}. "
                    "Use another channel"
                )
            if any(wanted.module for wanted in self.inputs.values()):
                raise SetupError(
                    f"outputs.{name}.instrument: {self.setup.name} is a whole chassis, where a switch-off "
                    "would wait for the inputs. Make the output's module an instrument of its own"
                )
        self._forget()

    def _forget(self) -> None:
        self._devices: dict[int | None, Any] = {}  # by slot; None is the device at the address
        self._analogue: AnalogueInputs | None = None
        self._counters: dict[DaqmxInput, Counter] = {}
        self._output_tasks: dict[str, Any] = {}
        self._set: dict[str, float] = {}

    def unit(self, name: str) -> str:
        if name in self.inputs:
            return self.inputs[name].raw_unit
        return "" if self.is_switch(name) else self.outputs[name].unit

    def is_switch(self, output: str) -> bool:
        return self.outputs[output].is_line

    def tolerance(self, output: str, value: float) -> float:
        return 1e-9  # a read-back is a bit, or the very number that was sent

    def connect(self) -> str:
        self._forget()  # the device may have lost power, and with it its outputs
        self.link.release()
        return self.link.set_up(f"reach {self.setup.address}", self._identify)

    def _identify(self) -> str:
        device = self._devices[None] = self.link.device()
        if device.is_simulated:
            raise WrongInstrument(
                f"{device.name} is one of NI MAX's simulated devices, whose readings are made up. Name a "
                "real one, or use --simulate"
            )
        if slots := sorted({wanted.module for wanted in self.inputs.values() if wanted.module}):
            fitted = {module.compact_daq_slot_num: module for module in device.chassis_module_devices}
            if empty := [slot for slot in slots if slot not in fitted]:
                raise WrongInstrument(
                    f"{device.name} has no module in slot {empty[0]}: check `module`, and that the address "
                    "is the chassis"
                )
            self._devices |= {slot: fitted[slot] for slot in slots}
        return "; ".join(f"{it.product_type}, serial {it.serial_num:08X}" for it in self._devices.values())

    def poll(self) -> dict[str, Reading]:
        if not (self.inputs or self._set):
            self.link.do(f"reach {self.setup.address}", lambda: self._devices[None].serial_num)
        # Outputs first: a switch-off that is asked for during a conversion must be the next thing sent.
        read_backs = {name: self._read_back(name) for name in self.outputs}
        found = self._read_inputs()
        return {name: found[wanted] for name, wanted in self.inputs.items()} | read_backs

    def _read_inputs(self) -> dict[DaqmxInput, Reading]:
        if not (self._analogue or self._counters):
            wired = {wanted: self._devices[wanted.module] for wanted in self.inputs.values()}
            for wanted in [wanted for wanted in wired if wanted.measure == "frequency"]:
                self._counters[wanted] = Counter(self.link, wanted, wired.pop(wanted))
            self._analogue = AnalogueInputs(self.link, self.settings, wired) if wired else None
        for counter in self._counters.values():  # they count while the others convert
            counter.start()
        found = self._analogue.read() if self._analogue else {}
        return found | {wanted: counter.read() for wanted, counter in self._counters.items()}

    def _read_back(self, output: str) -> Reading:
        """An analogue output cannot be read. To send its value again makes sure that it is in force."""
        if output not in self._set:
            return NOT_SET
        return Reading(
            self._read_line(output) if self.is_switch(output) else self.write(output, self._set[output])
        )

    def write(self, output: str, value: float) -> float:
        wired, writers = self.outputs[output], package("stream_writers")
        if wired.is_line and value not in (0, 1):
            raise Refused(f"{output} is on or off, so it takes 1 or 0, not {value:g}")
        self._set.pop(output, None)  # after a write that fails, the value before it must not be sent again
        if output not in self._output_tasks:
            self._output_tasks[output] = self.link.set_up(
                f"use {wired.channel}", partial(self._new_task, wired)
            )
        stream = self._output_tasks[output].out_stream
        if wired.is_line:
            writer = writers.DigitalSingleChannelWriter(stream, auto_start=True)
            send = partial(writer.write_one_sample_one_line, bool(value) != wired.inverted)
        else:
            writer = writers.AnalogSingleChannelWriter(stream, auto_start=True)
            send = partial(writer.write_one_sample, value / 1000 if wired.unit == "mA" else value)
        self.link.do(f"set {wired.channel} to {value:g}", partial(send, self.settings.timeout))
        self._set[output] = value
        return self._read_line(output) if wired.is_line else value

    def _read_line(self, output: str) -> float:
        wired = self.outputs[output]
        reader = package("stream_readers").DigitalSingleChannelReader(self._output_tasks[output].in_stream)

        def read() -> float:
            return float(reader.read_one_sample_one_line(self.settings.timeout) != wired.inverted)

        return self.link.do(f"read {wired.channel}", read)

    def _new_task(self, wired: DaqmxOutput) -> Any:
        device, task = self._devices[None], self.link.new_task()
        path = f"{device.name}/{wired.channel}"
        if wired.is_line:
            task.do_channels.add_do_chan(path)
        elif wired.unit == "V":
            low, high = widest(device.ao_voltage_rngs, "an output in V")
            task.ao_channels.add_ao_voltage_chan(path, min_val=low, max_val=high)
        else:
            low, high = widest(device.ao_current_rngs, "an output in mA")
            task.ao_channels.add_ao_current_chan(path, min_val=low, max_val=high)
        task.control(package("constants").TaskMode.TASK_VERIFY)
        return task


MODELS = (Model("ni-daqmx", "National Instruments CompactDAQ and multifunction devices", NiDaqmx),)
