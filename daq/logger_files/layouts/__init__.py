"""Loggers with a layout of their own. Each is one file, whose `recognise` gives a Layout or None.

A new one also needs its place in `LAYOUTS`, and a test. Its file's docstring is its line in the manual.
"""

from collections.abc import Callable

from daq.logger_files.layout import Layout
from daq.logger_files.layouts import (
    benchlink,
    campbell,
    cassy,
    graphtec,
    keithley,
    keyence,
    labelled,
    long_table,
    lvm,
    own_clocks,
    packed_clock,
    signal_express,
    split_clock,
    stamped_lines,
    typed_header,
    yokogawa,
)
from daq.logger_files.opened import Opened

# The first that recognises a file reads it. Those that know a logger by name come before those that do not.
LAYOUTS: tuple[Callable[[Opened], Layout | None], ...] = (
    lvm.recognise,
    keithley.recognise,
    campbell.recognise,
    benchlink.recognise,
    graphtec.recognise,
    keyence.recognise,
    cassy.recognise,
    yokogawa.recognise,
    signal_express.recognise,
    labelled.recognise,
    stamped_lines.recognise,
    typed_header.recognise,
    long_table.recognise,
    split_clock.recognise,
    packed_clock.recognise,
    own_clocks.recognise,
)
