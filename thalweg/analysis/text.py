"""Users' labels, made plain text for a spreadsheet, Markdown or a figure, and wording that replies share."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence

import orjson

# A spreadsheet set to another separator starts a cell after a semicolon or a tab, too.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[ \t\r\n\"\ufeff]{0,64}[=+\-@＝＋－＠]|[ \t\r\n\"\ufeff]{65})")
_MARKDOWN_SYNTAX = re.compile(r"[\\`*_\[\]|~$#]|:(?=//)|(?<=www)\.", re.IGNORECASE)
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_JOINERS = "\u200c\u200d"  # invisible, but part of Persian and Indic spelling


def csv_text(text: str) -> str:
    """The text as a cell that a spreadsheet shows and does not evaluate."""
    return _FORMULA_START.sub(r"\1'", text.replace("\0", " "))


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    out = io.StringIO()
    csv.writer(out).writerows([csv_text(c) if isinstance(c, str) else c for c in row] for row in rows)
    return out.getvalue()


def numbers_as_csv(rows: Iterable[Sequence[float]]) -> bytes:
    """At least one row. What is not finite becomes an empty cell."""
    # Rows of numbers in JSON are all but CSV, and orjson writes them many times faster than str does.
    return orjson.dumps(list(rows))[2:-2].replace(b"],[", b"\n").replace(b"null", b"") + b"\n"


def entry_cells(name: str, shape: Sequence[int], start: int, end: int) -> Iterable[str]:
    """The names of a variable's entries from `start` to `end`, as CSV cells."""
    if len(shape) == 2:
        return (f'"{name}[{index // shape[1]}, {index % shape[1]}]"' for index in range(start, end))
    return (f"{name}[{index}]" for index in range(start, end)) if shape else [name]


def one_line(text: str, limit: int = 120) -> str:
    """Printable text on one line. A long label loses its middle, since sweeps differ at the end."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() or c in _JOINERS else " " for c in text)
    text = " ".join(unicodedata.normalize("NFC", text).split())
    if len(text) <= limit:
        return text
    head = (limit - 3) // 2
    return f"{text[:head]}...{text[head + 3 - limit :]}"


def aligned(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Rows as aligned lines. The first `left` columns are set to the left, the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join(f"{cell:{'<' if i < left else '>'}{widths[i]}}" for i, cell in enumerate(row)).rstrip()
        for row in rows
    ]


def markdown_text(text: str) -> str:
    return _MARKDOWN_SYNTAX.sub(r"\\\g<0>", text).translate(_ENTITIES)


def code_point(character: str) -> str:
    """What stands for a character that the font lacks, so that different labels stay different."""
    return f"[U+{ord(character):04X}]"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str], limit: int = 5) -> str:
    """`a, b and c`, or the first few and how many more."""
    shown = [one_line(name) for name in names[:limit]]
    if len(names) > limit:
        shown.append(f"{len(names) - limit:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def p_text(p: float) -> str:
    return "p < 1e-300" if p < 1e-300 else f"p = {p:.3g}"
