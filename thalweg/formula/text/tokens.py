"""Text to tokens, and errors that point into the text."""

import re
from typing import NamedTuple

from thalweg.errors import InputError
from thalweg.formula.text import remedies

# A quote that follows a value is MATLAB's transpose.
QUOTED = r""""[^"\r\n]*"|(?<![\w)\].'’])(?:'[^'\r\n]*'|‘[^’\r\n]*’)|“[^”\r\n]*”"""
_EQUALITIES = ("==", "!=", "≠")
_EQUALITY_AHEAD = re.compile(rf"\s*(?:{'|'.join(_EQUALITIES)})")
# The only quoted texts besides labels that are compared: options of pad, norm and meshgrid.
_WORDS = "constant|edge|wrap|reflect|symmetric|fro|xy|ij"
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS + "⁻", "0123456789-")
_TOKEN = re.compile(
    rf"""(?P<space>(?:[^\S\r\n]|[\u200b\ufeff])+|\#[^\r\n]*|\\[ \t]*(?:\r\n?|\n))
    |(?P<newline>[\r\n]+)
    |(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    |(?P<superscript>⁻?[{_SUPERSCRIPTS}]+)
    |(?P<name>[^\W\dˆ{_SUPERSCRIPTS}][^\Wˆ{_SUPERSCRIPTS}]*)
    |(?P<symbol>\*\*|//|<=|>=|==|!=|~=|<>|=<|=>|[-+*/%@^<>=&|~()\[\],:;.−–—‐‑×·⋅∙∗÷∕⁄ˆ≤≥≠])
    |(?P<word>'(?:{_WORDS})'|"(?:{_WORDS})")
    |(?P<label>{QUOTED})
    |(?P<other>.)""",
    re.VERBOSE,
)
_SPELLINGS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **{"^": "**", "ˆ": "**", "≤": "<=", "≥": ">=", "≠": "!="},
}


class Token(NamedTuple):
    kind: str
    text: str
    offset: int


def error_at(text: str, offset: int, message: str) -> InputError:
    """An error that points at the character `text[offset]`."""
    lines = re.split(r"\r\n?|\n", text[:offset])
    return InputError(message, line=len(lines), column=len(lines[-1]) + 1)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _check_kind_of_problem(text: str, before: Token, token: Token) -> None:
    """What the language leaves out is named here, before the parser can stumble on something lesser."""
    if before.kind == "number" and token.text in ("j", "J") and not text[token.offset - 1].isspace():
        raise error_at(text, before.offset, f"{remedies.COMPLEX}; or write * to multiply by j, as in 2*j")
    if token.text == "(" and before.text in remedies.ODE_SOLVERS:
        raise error_at(text, before.offset, remedies.ODE)


def tokenize(text: str) -> list[Token]:
    tokens: list[Token] = []
    brackets: list[Token] = []
    raised = False  # whether the last token was a superscript
    for match in _TOKEN.finditer(text):
        kind, word, offset = str(match.lastgroup), match.group(), match.start()
        if kind == "space" or (kind == "newline" and brackets):
            continue
        if kind == "label":
            compared = (tokens and tokens[-1].text in _EQUALITIES) or _EQUALITY_AHEAD.match(text, match.end())
            kind, word = ("word", word) if compared else ("other", word[0])
        if kind == "other" and word in "\"'“‘" and tokens and tokens[-1].text in _EQUALITIES:
            raise error_at(text, offset, "this quote is never closed: end the label with another")
        if kind == "other":
            remedy = remedies.FOR_CHARACTER.get(word, "a formula holds numbers, names and operators")
            raise error_at(text, offset, f"unexpected character {word!r}: {remedy}")
        if raised and (kind == "superscript" or _SPELLINGS.get(word, word) in ("**", ".")):
            raise error_at(text, offset, remedies.AFTER_SUPERSCRIPT)
        raised = kind == "superscript"
        if raised:
            tokens.append(Token("symbol", "**", offset))
            kind, word = "number", word.translate(_FROM_SUPERSCRIPT)
        token = Token(kind, _SPELLINGS.get(word, word), offset)
        if tokens:
            _check_kind_of_problem(text, tokens[-1], token)
        if word in ("(", "["):
            brackets.append(token)
        elif word in (")", "]"):
            if not brackets:
                raise error_at(text, offset, f"{word!r} closes nothing: remove it, or open a bracket earlier")
            opening = brackets.pop().text
            if opening + word not in ("()", "[]"):
                raise error_at(text, offset, f"{word!r} does not match the {opening!r} that is still open")
        tokens.append(token)
    if brackets:
        last = brackets[-1]
        closing = ")" if last.text == "(" else "]"
        raise error_at(text, last.offset, f"this {last.text!r} is never closed: add {closing!r}")
    return tokens + [Token("end", "", len(text.rstrip()))] * 3  # room to look ahead
