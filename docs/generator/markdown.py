"""Turns docstrings and rows into Markdown that GitHub and the console's Help both show."""

import inspect
import re
from collections.abc import Iterable, Sequence

_CODE = re.compile(r"(`[^`]*`)")


class NoMeaningError(Exception):
    """Something that the reference must explain has no words in the code."""


def code(*words: object) -> str:
    return ", ".join(f"`{word}`" for word in words)


def link(heading: str) -> str:
    """To a heading on the same page."""
    anchor = re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-")
    return f"[{heading}](#{anchor})"


def escaped(text: str) -> str:
    """Outside code, a lone * is a symbol, as in j_g*, and < begins no tag."""
    parts = _CODE.split(text)
    parts[::2] = [re.sub(r"(?<!\*)\*(?!\*)|<(?=\S)", r"\\\g<0>", part) for part in parts[::2]]
    return "".join(parts)


def one_line(text: str) -> str:
    """Joins paragraphs, of which the first may lack its full stop."""
    paragraphs = [" ".join(each.split()) for each in text.strip().split("\n\n")]
    return " ".join([*(f"{each.removesuffix('.')}." for each in paragraphs[:-1]), paragraphs[-1]])


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], words_in: str = "the code") -> str:
    """The last cell of a row is its meaning, and may not be empty. `words_in` says where that is written."""
    lines = [f"| {' | '.join(headers)} |", "|---" * len(headers) + "|"]
    for row in rows:
        if not row[-1].strip():
            raise NoMeaningError(f"{row[0]} has no meaning for the manual. Write one in {words_in}.")
        cells = (escaped(one_line(cell)).removesuffix(".").replace("|", "\\|") for cell in row)
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def docstring(thing: object) -> str:
    if not (text := inspect.cleandoc(thing.__doc__ or "")):
        raise NoMeaningError(f"{getattr(thing, '__name__', thing)} needs a docstring for the manual.")
    return text


def prose(text: str) -> str:
    """A docstring as Markdown. Indented text and doctests become blocks of code."""
    blocks: list[str] = []
    for paragraph in text.split("\n\n"):
        if paragraph.startswith("    "):
            lines = "\n".join(line[4:] for line in paragraph.splitlines())
            language = "toml" if lines.startswith("[") else "text"
            follows_code = bool(blocks) and blocks[-1].endswith("```")
            start = blocks.pop().removesuffix("```") if follows_code else f"```{language}"
            blocks.append(f"{start}\n{lines}\n```")
        elif paragraph.startswith(">>>"):
            lines = "\n".join(line for line in paragraph.splitlines() if not line.startswith(">>> from "))
            blocks.append(f"```text\n{lines}\n```")
        else:
            blocks.append(escaped(re.sub(r"\n(?!- |\|) *", " ", paragraph)))
    return "\n\n".join(blocks)
