"""The table of points as LaTeX. The file is plain ASCII, and needs only the package longtable."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterator, Sequence

from daq.analysis.groups import FileGroup
from daq.cells import column_letters
from daq.export.paper import PaperRow, PaperTable, paper_tables
from daq.export.quantities import SHOWN
from reduction.results import FLAGS

_LONGEST_NOTE = 600  # characters; TeX cannot break a page inside one

# The kernel makes \@nodocument \relax once a document has begun.
_OPENING = r"""% Written by Dewline. Compile it alone, twice; or \input it in a document that loads longtable.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\dewlineend{}
\else
  \documentclass[a4paper]{article}
  \usepackage[margin=15mm]{geometry}
  \usepackage{longtable}
  \def\dewlineend{\end{document}}
  \begin{document}
\fi
"""
# fmt: off
_SIGNS = {
    **{sign: "\\" + sign for sign in "#$%&{}"},
    "_": r"\_\allowbreak{}", "/": r"/\allowbreak{}", "\\": r"\textbackslash{}", "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", '"': "''",
    "`": "{`}", "-": "-{}", "–": "--{}", "—": "---{}", "‘": "{`}", "’": "'", "“": "{``}", "”": "''",
    "°": r"$^\circ$", "±": r"$\pm$", "−": "$-$", "×": r"$\times$", "·": r"$\cdot$", "″": "$''$",
    "…": r"\dots{}", "²": "$^2$", "³": "$^3$", "≈": r"$\approx$", "≤": r"$\le$", "≥": r"$\ge$",
    "µ": r"$\mu$", "λ": r"$\lambda$", "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ø": r"\o{}",
    "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}",
    **{letter: f"$\\{unicodedata.name(letter).split()[-1].lower()}$" for letter in "αβγδεζηθικμνξπρστυφχψω"},
    **{letter: f"$\\{unicodedata.name(letter).split()[-1].title()}$" for letter in "ΓΔΘΞΠΣΦΨΩ"},
}
# fmt: on
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_SYMBOLS = {
    "q": "$q''$",
    "dp": r"$\Delta p$",
    "dpdz_friction": r"$(\mathrm{d}p/\mathrm{d}z)_\mathrm{f}$",
    "UA": "$UA$",
}


def escaped(text: str) -> str:
    """Any text as plain words. What LaTeX's own fonts lack is given by its number, as [U+51DD]."""
    return "".join(map(_character, " ".join(unicodedata.normalize("NFC", text).split())))


def _character(letter: str) -> str:
    if letter in _SIGNS:
        return _SIGNS[letter]
    if letter.isascii():
        return letter if letter.isprintable() else " "
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(letter):04X}{{]}}\\allowbreak{{}}"


def latex(groups: Sequence[FileGroup]) -> str:
    tables = ["\n".join(_table(table)) for group in groups for table in paper_tables(group)]
    return "\n".join([_OPENING, *(f"{table}\n" for table in tables), r"\dewlineend", ""])


def _table(table: PaperTable) -> Iterator[str]:
    files = {dataset.label: n for n, dataset in enumerate(table.group.datasets, 1)}
    remarks = dict.fromkeys(remark for row in table.rows for remark in row.remarks(table.keys))
    marks = {remark: column_letters(n).lower() for n, remark in enumerate(remarks)}
    places = ["File"] * table.several_files + ["Point"] + ["Section"] * table.several_sections
    names = [*places, *["$z$"] * table.local, *map(_symbol, table.keys), *["Notes"] * bool(marks)]
    units = [""] * len(places) + ["mm"] * table.local + [escaped(SHOWN[key].unit) for key in table.keys]
    header = f"\\hline\n{_line(names)}\n{_line(units + [''] * bool(marks))}\n\\hline"
    simulated = r"\textbf{SIMULATED DATA, not measurements.} " * table.group.simulated
    yield r"\begingroup\footnotesize\setlength{\tabcolsep}{4.5pt}\setlength{\LTcapwidth}{\linewidth}"
    yield r"\renewcommand{\arraystretch}{1.15}\medmuskip=1.5mu"
    yield f"\\begin{{longtable}}{{{'r' * (len(names) - bool(marks))}{'l' * bool(marks)}}}"
    yield f"\\caption{{{simulated}{escaped(_caption(table))}}}\\\\\n{header}\n\\endfirsthead"
    yield f"\\caption[]{{{simulated}Continued.}}\\\\\n{header}\n\\endhead\n\\hline\n\\endfoot"
    for row in table.rows:
        cells = [str(files[row.dataset.label])] * table.several_files + [str(row.point.number)]
        cells += [str(row.result.section)] * table.several_sections
        cells += [f"{1e3 * row.value('z'):g}"] * table.local + [_cell(row, key) for key in table.keys]
        yield _line(cells + [",".join(marks[each] for each in row.remarks(table.keys))] * bool(marks))
    yield r"\end{longtable}\raggedright"
    for dataset in table.group.with_rig:
        day = f", {dataset.clock[0]:%Y-%m-%d}" if 0 in dataset.clock else ""
        left_out = f"; rejected points left out: {len(dataset.rejected)}" * bool(dataset.rejected)
        number = f" {files[dataset.label]}" * table.several_files
        yield f"\\noindent File{number}: {escaped(dataset.label + day + left_out)}.\\par"
    for remark, mark in marks.items():
        text = FLAGS.get(remark, remark)
        yield f"\\noindent {mark}: {escaped(text[:_LONGEST_NOTE] + '…' * (len(text) > _LONGEST_NOTE))}\\par"
    yield r"\endgroup"


def _caption(table: PaperTable) -> str:
    group = table.group
    specimens = "; ".join(map(str, group.specimens)) or group.versions[0].rig.arrangement.fluid.name
    what = "Local results" if table.local else "Points"
    return f"{what} of {group.name} ({specimens}), with 95 % uncertainties. A dash is no valid value."


def _symbol(key: str) -> str:
    first, *rest = key.split("_")
    if key in _SYMBOLS or len(first) > 1:
        return _SYMBOLS.get(key, escaped(key.replace("_", " ").capitalize()))
    return f"${first}_\\mathrm{{{','.join(rest)}}}$" if rest else f"${first}$"


def _cell(row: PaperRow, key: str) -> str:
    if not math.isfinite(row.value(key)):
        return "--"
    return "$" + row.rounded(key).replace("−", "-").replace("±", r"\pm") + "$"


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
