"""Any text as ASCII LaTeX that prints it, with no package and only the Computer Modern fonts."""

import re
import string
import unicodedata
from functools import lru_cache

from thalweg.analysis.text import code_point, one_line

_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_GREEK = (
    "α alpha β beta γ gamma δ delta ε varepsilon ϵ epsilon ζ zeta η eta θ theta ϑ vartheta ι iota κ kappa "
    "λ lambda μ mu µ mu ν nu ξ xi π pi ρ rho σ sigma ς varsigma τ tau υ upsilon φ varphi ϕ phi χ chi ψ psi "
    "ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Υ Upsilon Φ Phi Ψ Psi Ω Omega"
)
_SIGNS = "× times · cdot ± pm ≤ leq ≥ geq ≠ neq ≈ approx ∞ infty → to ∇ nabla ∂ partial ‖ Vert √ surd"
_LETTERS = "ß ss æ ae Æ AE œ oe Œ OE ø o Ø O ł l Ł L ı i"


def _commands(pairs: str, template: str) -> dict[str, str]:
    words = pairs.split()
    return {character: template % name for character, name in zip(words[::2], words[1::2], strict=True)}


_REPLACEMENTS = {
    **{character: "\\" + character for character in "#%&_"},
    # Braces stop ligatures such as --, and keep [ or * from becoming an argument of the \\ before them.
    **{character: "{" + character + "}" for character in "[]*"},
    **{character: character + "{}" for character in "'`"},
    **{character: f"${character}$" for character in "<>|"},
    **{character: f"$\\{character}$" for character in "${}"},
    **_commands(f"{_GREEK} {_SIGNS}", "$\\%s$"),
    **_commands(_LETTERS, "{\\%s}"),
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{character: f"$^{{{digit}}}$" for character, digit in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", strict=True)},
    **{character: f"$_{digit}$" for digit, character in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "\\": r"$\backslash$",
    "^": r"\^{}",
    "~": r"\~{}",
    '"': r"\texttt{\char34}",
    "†": r"$^\dagger$",
    "°": r"$^\circ$",
    "−": "$-$",
    "–": "{--}",
    "—": "{---}",
    "‘": "`{}",
    "’": "'{}",
    "“": "{``}",
    "”": "{''}",
    "…": "...",
}

_WIDTHS = {
    character: points
    for characters, points in (
        (string.ascii_uppercase + "+=<>&#", 7.3),
        (string.ascii_lowercase, 5.2),
        (string.digits + "/*_acegoz", 4.7),
        ("()Ifrst", 3.8),
        (" .,:;-[]ijl", 3.1),
        ("MWmw", 9.5),
    )
    for character in characters
}


@lru_cache(maxsize=4096)
def _command(character: str) -> str | None:
    """LaTeX for one character, or None if the fonts lack it."""
    if character in _REPLACEMENTS:
        return _REPLACEMENTS[character]
    if character.isascii():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if len(marks) == 1 and marks[0] in _ACCENTS and letter.isascii() and letter.isalpha():
        dotless = "\\" + letter if letter in "ij" else letter
        return f"\\{_ACCENTS[marks[0]]}{{{dotless}}}"
    return None


def _printable(text: str) -> str:
    return text if text.isascii() else "".join(c if _command(c) else code_point(c) for c in text)


def latex_text(text: str) -> str:
    """`text` must be free of control characters, as `one_line` leaves it."""
    pieces = []
    previous = ""
    for character in _printable(text):
        pieces.append("{}-" if character == previous == "-" else _command(character) or "")
        previous = character
    return "".join(pieces)


def width(text: str) -> float:
    """A slightly generous width in points, at \\small in a 10-point document."""
    return sum(_WIDTHS.get(character, 9.5) for character in text)


def wrapped(text: str, points: float) -> list[str]:
    """The text in lines of at most that width, still to be escaped. Words stay whole if they can."""
    lines = [""]
    for word in re.split(r"(?<=[ =,\]])|(?<=[^\W\d]{2}-)", one_line(_printable(text))):
        for piece in [word] if width(word.rstrip()) <= points else word:
            if lines[-1] and width((lines[-1] + piece).rstrip()) > points:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]
