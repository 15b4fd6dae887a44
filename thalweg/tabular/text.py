"""A file's bytes to UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Iterator

import numpy as np

from thalweg.errors import InputError
from thalweg.tabular.finding.lines import chunks_of

_OTHER_FORMATS = (
    (b"\x1f\x8b", "this file is compressed with gzip: unpack it first"),
    (b"%PDF-", "this is a PDF, not a text table: export the data as CSV"),
    (b"PAR1\x15", "this is a Parquet file, not a text table: export the data as CSV"),
    (b"\x93NUMPY", "this is a NumPy file, not a text table: write it with numpy.savetxt"),
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
# Python's codecs include some that are no character set, and can be very slow.
_NOT_CHARACTER_SETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "charmap"}
_OTHER_LATIN = ["cp1250", "cp1254", "cp1257", "cp1258", "cp850", "mac-roman"]
_PROBE_BYTES = 2**16
# Pairs of bytes in the East Asian code pages often pass for UTF-8, but nowhere near this often.
_LETTERS_PER_STRAY = 8
_PADDING = re.compile(rb'(?<!\x00)\x00++(?=[,;|"\s])')
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
# A spreadsheet that opened the file under the wrong delimiter saves each line as one cell.
_ONE_CELL = re.compile(rb'^"((?:[^"\n]|"")*+)"[,;]*+$', re.MULTILINE)


def decode(content: bytes, encoding: str | None, warnings: list[str]) -> bytes:
    """Bytes, since one emoji makes a Python string four times the size."""
    for signature, message in _OTHER_FORMATS:
        if content.startswith(signature):
            raise InputError(message)
    chosen = _known_encoding(encoding) if encoding else _unicode_width(content)
    if chosen in (None, "utf-8") and _is_utf8(content):
        text = content
    else:
        text = (_decode_as(content, chosen) if chosen else _decode_8_bit(content, warnings)).encode()
    # DOS tools end a file with Ctrl-Z, loggers pad it with NUL, and joined files keep their marks.
    text = text.rstrip(b"\x1a\x00")
    if codecs.BOM_UTF8[:1] in text:
        text = text.replace(codecs.BOM_UTF8, b"")
    if b"\r" in text:
        is_windows = _returns_end_lines(text)
        text = text if is_windows else text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
        text = text.replace(b"\r", b"" if is_windows else b"\n")
    if b"\x00" in text:
        text = b"".join(_PADDING.sub(b"", bytes(chunk)) for chunk in chunks_of(text))
    if (place := text.find(b"\x00")) >= 0:
        row = text.count(b"\n", 0, place) + 1
        raise InputError(f"row {row} holds binary data, not text: save the table as CSV")
    return text


def _returns_end_lines(text: bytes) -> bool:
    """Whether a line feed follows every carriage return. Searching for the pair is several times slower."""
    codes = np.frombuffer(text, np.uint8)
    pairs = (codes[start : start + _PROBE_BYTES + 1] for start in range(0, len(codes), _PROBE_BYTES))
    return text[-1:] != b"\r" and not any(((part[:-1] == 13) & (part[1:] != 10)).any() for part in pairs)


def _is_utf8(content: bytes) -> bool:
    if not content.isascii():
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            for start in range(0, len(content), _PROBE_BYTES):
                decoder.decode(content[start : start + _PROBE_BYTES], start + _PROBE_BYTES >= len(content))
        except UnicodeDecodeError:
            return False
    return True


def other_readings(content: bytes) -> Iterator[bytes]:
    """The start of a file whose code page is a guess, as every code page would have it."""
    start = content[:_PROBE_BYTES]
    if _unicode_width(content) is None and "\ufffd" in start.decode(errors="replace")[:-1]:
        for encoding in ("cp1252", *_OTHER_LATIN, *_OTHER_SCRIPTS):
            yield decode(start.decode(encoding, errors="replace").encode(), None, [])


def without_line_quotes(text: bytes, warnings: list[str]) -> bytes:
    """Undo quotes around whole lines. One column headed "Length, cm" keeps them, for its decimal commas."""
    lines = [line for line in text[:_PROBE_BYTES].split(b"\n", 20)[:20] if line.strip()]
    if (
        len(lines) < 2
        or not all(map(_ONE_CELL.match, lines))
        or not re.search(rb'\S[,;\t][^\s"]', lines[0].rstrip(b",;").replace(b'""', b"'"))
    ):
        return text
    warnings.append("each line stands in quotes as a whole; it was split into cells all the same")
    return b"".join(_ONE_CELL.sub(rb"\1", bytes(chunk)).replace(b'""', b'"') for chunk in chunks_of(text))


def _known_encoding(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
        if name not in _NOT_CHARACTER_SETS:
            "0".encode(name)
            return name
    except (LookupError, ValueError):
        pass
    raise InputError(f"unknown encoding {encoding[:40]!r}: try utf-8, utf-16, cp1252 or cp1251", "encoding")


def _unicode_width(content: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or by the zero bytes that it puts beside every digit."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    probe = content[:4096].rstrip(b"\x00")
    zeros = [part.count(0) > len(part) / 2 for part in (probe[start::4] for start in range(4))]
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        text = content.decode(encoding)
        text.encode()  # UTF-7 lets lone surrogates through
    except UnicodeError as error:
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        message = f"row {row} is not valid {encoding}: save the file as UTF-8, or give its true encoding"
        raise InputError(message, "encoding") from None
    return text


def _decode_8_bit(content: bytes, warnings: list[str]) -> str:
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        start = content.rfind(b"\n", 0, error.start) + 1
    # Digits are the same in every code page, so a wrong choice can garble words but not a number.
    probe = content[start : start + _PROBE_BYTES]
    encoding = _code_page(probe)
    if _is_mostly_utf8(probe) or (encoding == "cp1252" and not content[:start].isascii()):
        row = content.count(b"\n", 0, start) + 1
        warnings.append(f"the file is UTF-8 but for some bytes from row {row} on, which were read as cp1252")
        return content.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    remedy = "if a header or label looks wrong, set the option encoding"
    warnings.append(f"the file is not UTF-8 and was read as {encoding}; {remedy}")
    return content.decode(encoding, errors="replace")


def _is_mostly_utf8(probe: bytes) -> bool:
    text = probe.decode(errors="replace")
    strays = text.count("\ufffd")
    return sum(not letter.isascii() for letter in text) - strays > _LETTERS_PER_STRAY * strays


def _code_page(probe: bytes) -> str:
    # Western text has an accent here and there; other scripts have whole words outside ASCII.
    if not re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){2}", probe):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x40-\xff]*[\x80-\xff][\x40-\xff]*", probe[:4096]))
    best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
