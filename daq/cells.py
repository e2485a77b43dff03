"""The headers and text cells of a table or spreadsheet."""


def header(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def column_letters(index: int) -> str:
    """A for the first column, and AA for the 27th."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def as_text(text: str) -> str:
    """Adds an apostrophe before a CSV cell that a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text
