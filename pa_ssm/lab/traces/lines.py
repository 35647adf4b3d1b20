"""From the bytes of a text file to its lines."""

import re

import chardet

_ENCODINGS = (
    "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be",
    "utf-32", "utf-32-le", "utf-32-be", "cp1252",
)  # fmt: skip
#: Other ways to write nothing, a minus, a space and a line break.
_SPELLINGS = {
    "\ufeff": "", "\x1a": "", "−": "-", "–": "-", "\xa0": " ", "\u202f": " ",
    "\u2009": " ", "\r\r\n": "\n", "\r\n": "\n", "\r": "\n",
}  # fmt: skip
_HEADER_LINES = 100  # among which a wrapped header is looked for


def decode(raw: bytes, encoding: str | None) -> str:
    """The text of a file, in the encoding that is given or else that chardet finds."""
    if encoding is not None:
        try:
            return raw.decode(encoding)
        except (LookupError, TypeError, ValueError) as error:
            message = f"encoding = {encoding!r}: {error}; pass another."
            raise ValueError(message) from None
    found = chardet.detect(raw, max_bytes=len(raw) + 1, include_encodings=_ENCODINGS)
    if found["encoding"] is None:
        raise ValueError(
            "it seems to be binary; save it as text, or name its encoding."
        )
    # A header in another code page may hold bytes that Windows-1252 leaves undefined.
    return raw.decode(found["encoding"], errors="replace")


def lines_of(text: str) -> list[str]:
    """The lines, with one spelling for each kind of space, minus and line break."""
    if "\0" in text:  # padding, but between two digits it marks lost data
        text = re.sub(r"(?<=\d)\0+(?=\d)", "?", text).replace("\0", "")
    if not text.isascii():  # no-break spaces between thousands
        text = re.sub(r"(?<=\d)[\xa0\u202f\u2009](?=\d{3}\b)", "'", text)
    for old, new in _SPELLINGS.items():
        text = text.replace(old, new)
    return text.split("\n")


def join_wrapped(lines: list[str]) -> None:
    """Put a header whose quoted cells hold line breaks on the last of its lines."""
    for n in range(min(len(lines) - 1, _HEADER_LINES)):
        opens = lines[n].count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', lines[n])
        if opens and any('"' in line for line in lines[n + 1 : n + 4]):
            lines[n + 1] = f"{lines[n]} {lines[n + 1]}"
            lines[n] = ""
