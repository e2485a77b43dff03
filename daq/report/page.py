"""One HTML page that loads nothing. Every string that enters is escaped here."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from daq.report.drawing import Chart

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 62rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { border-bottom: 1px solid #999; margin-top: 2.5rem; }
h2, h4, figcaption.table { break-after: avoid; }
h4 { margin: 1rem 0 0.3rem; }
figure { margin: 1.5rem 0; overflow-x: auto; }
figure.chart, figure.short, tr, .equation, .cautions { break-inside: avoid; }
.equation { display: grid; grid-template-columns: 26% 1fr auto; gap: 0.8rem; padding: 0.15rem 0;
  align-items: baseline; font-size: 0.85rem; }
.math { font: 1.05rem/1.5 "Cambria", "Times New Roman", "Liberation Serif", serif; }
sub, sup { line-height: 0; }
code { font-size: 0.8em; font-family: "DejaVu Sans Mono", Consolas, monospace; }
.cautions { border: 1px solid; padding: 0.6rem 1rem; }
.cautions ul { margin: 0.3rem 0 0; padding-left: 1.2rem; }
nav ol { columns: 2; column-gap: 3rem; }
svg { display: block; width: 100%; max-width: 52rem; height: auto; margin: auto; }
figcaption { font-size: 0.9rem; margin: 0.4rem 0; }
table { border-collapse: collapse; font-size: 0.82rem; font-variant-numeric: tabular-nums;
  border-top: 2px solid; border-bottom: 2px solid; }
th { border-bottom: 1px solid; vertical-align: bottom; }
th, td { padding: 0.2rem 0.5rem; text-align: right; }
td { white-space: nowrap; vertical-align: top; }
.text { text-align: left; white-space: normal; max-width: 34rem; }
th:not(.text) { width: 3.5rem; }
tbody tr:nth-child(even) { background: #f5f5f5; }
pre { font-size: 0.8rem; white-space: pre-wrap; background: #f5f5f5; padding: 0.6rem; }
.simulated { color: #b00020; font-weight: bold; }
p.simulated { border: 2px solid; padding: 0.6rem 1rem; }
@page { margin: 16mm 14mm; @bottom-center { content: counter(page); font: 9pt sans-serif; } }
@media print {
  html { font-size: 12.5px; }
  body { margin: 0; padding: 0; max-width: none; font-size: 1rem; }
  details { display: none; }
  a { color: inherit; text-decoration: none; }
  figure { overflow: visible; }
  svg { max-height: 225mm; }
  th, td { padding: 0.15rem 0.4rem; }
  th:not(.text) { width: 1rem; }
}
"""
_UNBROKEN = 12  # rows; a longer table may go on over the page
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


@dataclass(frozen=True)
class ReportTable:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    simulated: bool = False
    text_columns: Sequence[int] = (0,)  # the rest hold numbers


@dataclass(frozen=True)
class Listing:
    """A file's text, folded away."""

    summary: str
    text: str


@dataclass(frozen=True)
class Equation:
    label: str
    text: str  # marked up as `daq.report.notation` says


@dataclass(frozen=True)
class Equations:
    title: str
    rows: Sequence[Equation]
    note: str = ""  # marked up too


Item = str | Chart | ReportTable | Listing | Equations  # a string is a paragraph


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._head: list[str] = []
        self._body: list[str] = []
        self._contents: list[str] = []
        self.figures = 0
        self._tables = self._numbered = 0

    def lead(self, text: str, simulated: bool = False) -> None:
        """A paragraph above the list of contents."""
        self._head.append(f"<p{' class=simulated' if simulated else ''}>{escape(text)}</p>")

    def cautions(self, texts: Sequence[str]) -> None:
        if texts:
            items = "".join(f"<li>{escape(text)}</li>" for text in texts)
            self._head.append(
                f'<div class="cautions"><b>Before you rely on these results</b><ul>{items}</ul></div>'
            )

    def heading(self, text: str) -> None:
        number = len(self._contents) + 1
        self._contents.append(f'<li><a href="#part-{number}">{escape(text)}</a></li>')
        self._body.append(f'<h2 id="part-{number}">{number}. {escape(text)}</h2>')

    def add(self, item: Item) -> None:
        if isinstance(item, Chart):
            self._figure(item)
        elif isinstance(item, ReportTable):
            self._table(item)
        elif isinstance(item, Listing):
            summary, text = escape(item.summary), escape(item.text)
            self._body.append(f"<details><summary>{summary}</summary><pre>{text}</pre></details>")
        elif isinstance(item, Equations):
            self._equations(item)
        else:
            self._body.append(f"<p>{escape(item)}</p>")

    def _equations(self, block: Equations) -> None:
        self._body += [f"<h4>{escape(block.title)}</h4>"] * bool(block.title)
        for equation in block.rows:
            self._numbered += 1
            self._body.append(
                f'<div class="equation"><span>{escape(equation.label)}</span>'
                f'<span class="math">{_marked_up(equation.text)}</span><span>({self._numbered})</span></div>'
            )
        self._body += [f"<p>{_marked_up(block.note, sentence=True)}</p>"] * bool(block.note)

    def _figure(self, chart: Chart) -> None:
        self.figures += 1
        svg = chart.render("svg").decode("utf-8")
        drawing = svg[svg.index("<svg") :]
        words = _caption(f"Figure {self.figures}", chart.caption, chart.simulated, chart.partly)
        self._body.append(f'<figure class="chart">{drawing}<figcaption>{words}</figcaption></figure>')

    def _table(self, table: ReportTable) -> None:
        def row(cells: Sequence[str], tag: str) -> str:
            kinds = (' class="text"' if column in table.text_columns else "" for column in range(len(cells)))
            marked = (f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))
            return f"<tr>{''.join(marked)}</tr>\n"

        self._tables += 1
        words = _caption(f"Table {self._tables}", table.caption, table.simulated)
        kind = " class=short" * (len(table.rows) <= _UNBROKEN)
        self._body.append(
            f'<figure{kind}><figcaption class="table">{words}</figcaption><table>'
            f"<thead>{row(table.header, 'th')}</thead>"
            f"<tbody>{''.join(row(cells, 'td') for cells in table.rows)}</tbody></table></figure>"
        )

    def html(self) -> str:
        title = escape(self._title)
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
                *self._head,
                f"<nav><ol>{''.join(self._contents)}</ol></nav>",
                *self._body,
                "</body></html>\n",
            ]
        )


def _marked_up(text: str, sentence: bool = False) -> str:
    """Whatever is in backticks stays as it is. Elsewhere, a letter on its own is a symbol."""
    parts = text.split("`")
    for n, part in enumerate(map(escape, parts)):
        if n % 2:
            parts[n] = part if sentence and part[:1] in "-0123456789" else f"<code>{part}</code>"
            continue
        part = re.sub(r"_\{(.*?)\}", r"<sub>\1</sub>", re.sub(r"\^\{(.*?)\}", r"<sup>\1</sup>", part))
        if sentence:
            parts[n] = part
        else:
            parts[n] = re.sub(r"(?<![A-Za-z&#;])(?<!<sub>)([A-Za-zα-ω])(?![A-Za-z])", r"<i>\1</i>", part)
            parts[n] = parts[n].replace("·", "&#8202;·&#8202;")
    return "".join(parts)


def _caption(label: str, text: str, simulated: bool, partly: bool = False) -> str:
    word = "Partly simulated" if partly else "Simulated"
    mark = f'<span class="simulated">{word}.</span> ' if simulated else ""
    return f"<b>{label}.</b> {mark}{escape(text)}"
