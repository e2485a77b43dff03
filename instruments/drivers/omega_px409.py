"""Omega PX409-USBH pressure transducers, on their virtual serial port.

Checked against: literal exchanges.

Not confirmed:

- A reply is the value, the unit, CR LF and a `>` prompt (`pressure_unit`, `reply_end`). The prompt may be
  missing.
- The reply to `SNR` starts with `SNR` or `SERIAL`, or is all digits (`identity`).
"""

from typing import Annotated, Literal

from pydantic import Field

from instruments.driver import Driver, Model
from instruments.errors import BadReply
from instruments.reading import Reading, measured
from instruments.settings import Table, Terminator, TextSettings
from instruments.text_line import TextLine, parse_number

_KILOPASCALS = {  # columns of water at 4 degC and of mercury at 0 degC
    "psi": 6.894757293168,
    "bar": 100.0,
    "mbar": 0.1,
    "hpa": 0.1,
    "pa": 0.001,
    "kpa": 1.0,
    "mpa": 1000.0,
    "inh2o": 0.249082,
    "inhg": 3.38639,
}


class Settings(TextSettings):
    baud: Annotated[int, Field(ge=50, le=4_000_000)] = 115200
    command_end: Terminator = "\r"
    pressure_unit: Literal["psi", "bar", "mbar", "hPa", "Pa", "kPa", "MPa", "inH2O", "inHg"] | None = None
    """The transducer's own unit, for a reply that names none or spells it otherwise"""


class Input(Table):
    quantity: Literal["pressure"] = "pressure"
    """pressure (kPa): gauge, absolute or differential, as the transducer is"""


class OmegaPX409(Driver[Settings, Input, Table]):
    settings_table = Settings
    input_table = Input

    def prepare(self) -> None:
        self._line = TextLine(self.link, self.settings, prompt=">")

    def unit(self, name: str) -> str:
        return "kPa"

    def connect(self) -> str:
        self._line.send("PS")  # another program may have left it streaming
        return self._line.identify("SNR", r"^(SNR|SERIAL)[^?]*\d|^\d{4,}$")

    def poll(self) -> dict[str, Reading]:
        number, *words = self._line.query("P").split()
        value = parse_number(number)
        said = words[0].lower().replace("-", "").replace("inwc", "inh2o") if words else ""
        if said[-1:] in ("a", "d", "g") and said not in _KILOPASCALS:
            said = said[:-1]  # psig, psia, psid
        unit = said if said in _KILOPASCALS else (self.settings.pressure_unit or "").lower()
        if not unit:
            raise BadReply(f"its reply names no known unit ({' '.join(words)[:20]!a}): give pressure_unit")
        return dict.fromkeys(self.inputs, measured(value, _KILOPASCALS[unit]))


MODELS = (Model("omega-px409", "Omega PX409-USBH pressure transducer", OmegaPX409),)
