"""Works out a text table's delimiter and decimal mark, or says why the file leaves them open."""

from __future__ import annotations

import re

from ..._common._checks import show
from .._common import ContentError
from ._cells import NUMBER, ONE_COLUMN, SPACES, THOUSANDS, AmbiguousComma, Line

_ONLY_NUMBERS = re.compile(r"""[-+.,;|"'\s]*+[0-9][-+0-9.,;|"'\seE]*+""")
_QUOTED = re.compile(r'"[^"]*+"')
_COMMA_GROUPS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3}){1,3}(?:\.[0-9]++)?")
_SPACE_GROUPS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?: [0-9]{3}){1,3}(?:[.,][0-9]++)?")
#: No program writes a column of whole numbers as "-0" or as "05" beside an unpadded one.
_SURELY_ONE_NUMBER = re.compile(r"-0,|-?(?:0|[1-9][0-9]*+),0[0-9]")
#: A line's start shows its dialect, and a line can hold millions of numbers.
_ENOUGH = 2000


def guess_delimiter(lines: list[Line]) -> str:
    """The separator in most of the lines that look like data."""
    texts = [line.text[:_ENOUGH] for line in lines]
    rows = [text for text in texts if _ONLY_NUMBERS.fullmatch(text)]
    if not rows:
        rows = [text for text in texts if re.search("[0-9]", text)]
        rows = rows[len(rows) // 2 :]
    rows = [_QUOTED.sub("0", row) for row in rows]

    def in_most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, row)) for row in rows) >= max(len(rows), 1)

    for delimiter, pattern in ((";", ";"), (",", r",[ \t]"), ("\t", r"\t"), ("|", r"\|")):
        if in_most(pattern) and (delimiter != "," or not in_most(r"[^,]\t")):
            return delimiter
    spaced = in_most(r"\S +\S")
    if any("," in row for row in rows) and not (spaced and all(map(_spaced_numbers, rows))):
        return ","
    return SPACES if spaced else ONE_COLUMN


def _spaced_numbers(row: str) -> bool:
    # The last one may have been cut short.
    return all(
        NUMBER.fullmatch(cell) for cell in row.split()[: 50 if len(row) == _ENOUGH else None]
    )


def parts_columns(delimiter: str, rows: list[Line], decimal: str | None) -> bool:
    """Whether a comma or a space, with no header to vouch for it, lies between numbers.

    It may lie within them instead: "12,5" and "1 250" can each be one number or two.
    """
    texts = [row.text[:_ENOUGH].strip() for row in rows]
    if delimiter == SPACES:
        whole = all(_SPACE_GROUPS.fullmatch(text) or " " not in text for text in texts)
        return not (whole and any(" 0" in text for text in texts))
    if delimiter != "," or decimal == ".":
        return True
    with_comma = [(row, text) for row, text in zip(rows, texts, strict=True) if "," in text]
    single = [
        bool(NUMBER.fullmatch(text) or _COMMA_GROUPS.fullmatch(text)) for _, text in with_comma
    ]
    if not with_comma or not all(single) or any(text.endswith(",") for _, text in with_comma):
        return decimal is None or any('"' in text for text in texts)
    if decimal == "," or any(_SURELY_ONE_NUMBER.match(text) for text in texts):
        return False
    row, text = with_comma[0]
    raise AmbiguousComma(
        f"line {row.number}: the comma in {show(text)} may part columns, or be a decimal mark or a "
        "thousands separator. Give decimal='.' for columns or decimal=',' for one number, or add a "
        "header that names each column."
    )


def has_mark(cells: list[str]) -> bool:
    return any(("." in cell or "," in cell) and NUMBER.fullmatch(cell) for cell in cells[:_ENOUGH])


def guess_decimal(rows: list[tuple[Line, list[str]]], columns: range, delimiter: str) -> str:
    """The mark in the first number that can be read in only one way."""
    doubtful: list[tuple[Line, int, str]] = []
    whole_columns, ungrouped_columns = set(), set()
    for line, cells in rows:
        for column, cell in enumerate(cells[:_ENOUGH]):
            if (digits := cell.removeprefix("-")).isdigit():
                whole_columns.add(column)
                if len(digits) > 3:
                    ungrouped_columns.add(column)
            elif NUMBER.fullmatch(cell) and ("." in cell or "," in cell):
                if not THOUSANDS.fullmatch(cell):
                    return "." if "." in cell else ","
                doubtful.append((line, column, cell))
    # The first column may number the rows, and then says nothing about the others.
    whole_beside = any(column in columns for column in whole_columns - ungrouped_columns - {0})
    for line, column, cell in doubtful:
        # A point is decimal, unless semicolons or "1.057" among whole numbers speak against it.
        if delimiter == ",":
            suspect = column in whole_columns and cell.endswith("0")
        else:
            suspect = delimiter == ";" or column in whole_columns or whole_beside
        if column in columns and ("," in cell or suspect):
            mark = "," if "," in cell else "."
            raise ContentError(
                f"line {line.number}, column {column + 1}: the {mark!r} in {show(cell)} may be a "
                f"decimal mark or a thousands separator. Give decimal={mark!r} if it is a decimal "
                "mark, or else save the numbers without it."
            )
    return "."


def declared_delimiter(line: Line) -> str | None:
    """The separator that a first line such as "sep=;" declares for Excel."""
    match = re.fullmatch(r'"?sep=(.)"?[,;\s]*+', line.text, re.IGNORECASE)
    if match and match[1] not in ",;\t| :":
        raise ContentError(f"line {line.number} declares the unusable separator {match[1]!r}.")
    return match[1] if match else None
