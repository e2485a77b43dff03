"""Where notices go. An address holds a secret, so it is kept in a private file and only shown masked."""

from __future__ import annotations

import json
import os
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from daq.errors import InputError
from daq.files import replacing
from daq.home import home_folder

VERSION = 1
MOST_ADDRESSES = 5
LONGEST_ADDRESS = 2000  # characters
_VERSION_KEY = "dewline_notices"
_LARGEST_FILE = 100_000  # bytes
_SCHEME = re.compile(r"[a-z0-9]{1,20}://", re.IGNORECASE)


@dataclass(frozen=True)
class Address:
    url: str = field(repr=False)
    service: str = ""  # as apprise names it, such as "Slack"
    added: str = ""  # the date, which tells two of one service apart

    @property
    def masked(self) -> str:
        """Only the scheme. With many services, even the host's place holds the secret."""
        scheme = _SCHEME.match(self.url)
        return f"{scheme[0].lower() if scheme else ''}****"


@dataclass(frozen=True)
class NoticeSettings:
    on: bool = False
    simulated: bool = False  # whether simulated runs send too
    addresses: tuple[Address, ...] = ()

    def addresses_for(self, simulated: bool) -> tuple[Address, ...]:
        """Those that a run sends to."""
        return self.addresses if self.on and (self.simulated or not simulated) else ()

    def name(self, address: Address) -> str:
        """What to call an address in a log or a message."""
        return f"address {self.addresses.index(address) + 1} ({address.service or address.masked})"

    def describe(self) -> str:
        if not self.addresses_for(simulated=False):
            return "Notices are off."
        return f"Notices are on, for real {'and simulated runs' if self.simulated else 'runs only'}."

    def adding(self, address: Address) -> NoticeSettings:
        """The first address also switches notices on."""
        if any(each.url == address.url for each in self.addresses):
            raise InputError("That address is in the list already.")
        if len(self.addresses) >= MOST_ADDRESSES:
            raise InputError(f"Notices go to at most {MOST_ADDRESSES} addresses. Remove one first.")
        return replace(self, on=self.on or not self.addresses, addresses=(*self.addresses, address))

    def without(self, address: Address) -> NoticeSettings:
        left = tuple(each for each in self.addresses if each != address)
        return replace(self, on=self.on and bool(left), addresses=left)

    def switched(self, on: bool) -> NoticeSettings:
        if on and not self.addresses:
            raise InputError("Notices have nowhere to go. Add an address first.")
        return replace(self, on=on)


def check_url(typed: str) -> str:
    """Checks an address's form, and gives it without the spaces or quotes that were pasted with it."""
    url = typed.strip("\ufeff \t\r\n\"'")
    if len(url) > LONGEST_ADDRESS:
        raise InputError(f"An address has at most {LONGEST_ADDRESS} characters.")
    if not _SCHEME.match(url):
        raise InputError("An address begins with its service, as in mailtos:// or ntfys://.")
    if not url.isprintable() or " " in url:
        raise InputError("Give one address, on one line. Write a space in it as %20.")
    return url


def settings_path() -> Path:
    return home_folder("notices") / "settings.json"


def load_settings() -> NoticeSettings:
    """Reads the file, if there is one. No error quotes it, or carries an exception that does."""
    path = settings_path()
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE)
            if os.name == "posix" and os.fstat(file.fileno()).st_mode & 0o077:  # as after a restored backup
                with suppress(OSError):
                    path.chmod(0o600)
    except FileNotFoundError:
        return NoticeSettings()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check its permissions") from None
    problem = "is damaged;"
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        stored = json.loads(content)
        if stored[_VERSION_KEY] > VERSION:
            problem = "is from a newer Dewline; upgrade, or"
        else:
            addresses = tuple(dict.fromkeys(Address(**each) for each in stored["addresses"]))
            texts = all(isinstance(text, str) for each in addresses for text in asdict(each).values())
            switches = stored["on"], stored["simulated"]
            if texts and len(addresses) <= MOST_ADDRESSES and all(isinstance(it, bool) for it in switches):
                return NoticeSettings(*switches, addresses)
    raise InputError(f"{path}: {problem} delete it and add the addresses again")


def save_settings(settings: NoticeSettings) -> None:
    with replacing(settings_path()) as draft:
        draft.chmod(0o600)  # while it is still empty. On Windows, the folder's own rights keep others out.
        draft.write_text(json.dumps({_VERSION_KEY: VERSION, **asdict(settings)}, indent=2), encoding="utf-8")
