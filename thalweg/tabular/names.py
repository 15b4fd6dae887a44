"""What formulas call a table's columns."""

import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

# The formula language's own names. A column of numbers with such a name hides it.
CONSTANTS = {"n": "the number of variables", "e": "Euler's number", "pi": "the constant π"}

_LONGEST = 64
_ONE_UNIT = (
    r"(?>(?:[pnuµμmcdhkMG]?(?:m|s|g|l|L|V|A|W|J|N|K|M|F|T|Pa|Hz|eV|mol|bar|rad|Ω)|sec|min|h|hr|d|yr"
    r"|(?i:(?:micro|milli|centi|kilo)?(?:second|minute|hour|day|year|met(?:er|re)|gram|lit(?:er|re)|volt|amp"
    r"|ampere|watt|joule|newton|ohm|kelvin|celsius|degree|radian|percent|count)s?)"
    r"|°[CF]?|deg ?[CF]?|C|%|ppm|ppb|rpm|dB|psi|atm|in|ft|lbs?|cps|a\.?u\.?|USD|EUR|[$€£]|-|1)"
    r"(?:\^?-?\d|[²³])?(?=[/*·. ]|$))"
)
_UNIT = re.compile(rf"\(.*\)|\[.*\]|{_ONE_UNIT}(?:[/*·. ]{_ONE_UNIT})*")
# "Time (s)", "Time, s", "Time/s", "Time in s" and "Angle °".
_UNIT_AT_END = re.compile(rf"\s*(?:[(\[].*|[,/] .*|(?:/| in )(?:{_UNIT.pattern})|°[CF]?)$", re.DOTALL)


def is_unit(cell: str) -> bool:
    return len(cell) <= _LONGEST and _UNIT.fullmatch(cell) is not None


def identifier(header: str) -> str:
    """`Time (s)` becomes `Time_s`. The result is empty if the header has no letter or digit."""
    text = (
        re.sub("[µμ](?=[A-Za-z])", "u", header[: 4 * _LONGEST]).replace("%", " percent ").replace("ß", "ss")
    )
    # Accents are dropped from Latin letters only; in other scripts they make a different letter.
    text = re.sub(r"(?<=[A-Za-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", text))
    text = "".join(c if f"a{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", text))
    name = re.sub("_+", "_", text)[:_LONGEST].strip("_")
    return name if not name or name.isidentifier() else f"c{name}"


def key(name: str) -> str:
    """Names with the same key are the same name, unless a table needs their case to tell them apart."""
    return identifier(name).casefold()


def keys_of(header: str) -> set[str]:
    """Other keys by which a column is known, where no other column shares them: `time` for `Time (s)`."""
    plain = unicodedata.normalize("NFKC", header)
    return {key(header), key(_UNIT_AT_END.sub("", plain))} - {""}


def column_names(headers: Sequence[str], places: Sequence[int]) -> list[str]:
    """Distinct names, in lower case unless only case tells two columns apart. Twins become y_1 and y_2."""
    cased = [identifier(header) or f"column_{place}" for header, place in zip(headers, places, strict=True)]
    spellings = Counter(name.casefold() for name in set(cased))
    names = [name if spellings[name.casefold()] > 1 else _lower_latin(name) for name in cased]
    names = [f"{name}_" if keyword.iskeyword(name) else name for name in names]
    uses, numbers, taken = Counter(names), Counter[str](), {name.casefold() for name in names}
    for index, name in enumerate(names):
        while uses[name] > 1 and names[index].casefold() in taken:
            numbers[name] += 1
            names[index] = f"{name.rstrip('_')}_{numbers[name]}"
        taken.add(names[index].casefold())
    return names


def _lower_latin(name: str) -> str:
    """Δt should not turn into δt."""
    return "".join(letter.lower() if letter.isascii() else letter for letter in name)
