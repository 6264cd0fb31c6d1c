"""Decoding text files."""

import codecs
import io
import re
from pathlib import Path

from netmtp.runtime import InputError

_FOREIGN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}")
_HEAD = 65_536
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def open_text(path: Path, encoding: str | None, notices: list[str]) -> io.TextIOWrapper:
    """A file's text, with any kind of line end read as a newline."""
    raw = path.read_bytes()
    encoding = encoding or _marked_encoding(raw)
    try:
        text = _decode(raw, encoding, notices)
    except LookupError as error:
        raise InputError(f"There is no text encoding called {encoding!r}.") from error
    except UnicodeError as error:
        raise InputError(
            f"The file is not {encoding or 'UTF-8 or Windows-1252'} text{_where(error)}. Check "
            "its format, or name its encoding with encoding=."
        ) from error
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"The file is not text: line {line} has a NUL character. Unpack it if it is "
            "compressed, give it its usual extension, or name its encoding with encoding=."
        )
    del raw
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if not text or text.isspace():
        raise InputError("The file is empty.")
    return io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8")


def stream_text(path: Path, encoding: str | None, notices: list[str]) -> io.TextIOWrapper:
    """As `open_text`, but sound UTF-8 is left on the disk. The caller closes it."""
    if encoding in (None, "utf-8") and _is_sound(path):
        return path.open(encoding="utf-8-sig")
    return open_text(path, encoding, notices)


def _is_sound(path: Path) -> bool:
    """Whether a file is UTF-8, with nothing to refuse or remove but one byte order mark."""
    decoder = codecs.getincrementaldecoder("utf-8-sig")()
    with path.open("rb") as file:
        try:
            text = decoder.decode(raw := file.read(_HEAD))
            if not text.strip() or text.startswith("\ufeff"):
                return False
            while b"\0" not in raw and b"\x1a" not in raw:
                raw = file.read(_HEAD)
                # ASCII needs no check, unless a character was left half-read.
                if not (raw and raw.isascii()) or decoder.getstate()[0]:
                    decoder.decode(raw, final=not raw)
                if not raw:
                    return True
        except UnicodeError:
            return False
    return False


def head(path: Path) -> str:
    """The start of a file, decoded well enough to tell its format; empty if it can't be read."""
    try:
        with path.open("rb") as file:
            raw = file.read(_HEAD)
    except OSError:
        return ""
    text = raw.decode(_marked_encoding(raw) or "utf-8", errors="replace")
    return re.sub("\r\n?", "\n", text.lstrip("\ufeff"))


def _where(error: UnicodeError) -> str:
    if not isinstance(error, UnicodeDecodeError):
        return f" ({error})"
    line = error.object.count(b"\n", 0, error.start) + 1
    return f": line {line} has {error.object[max(error.start - 8, 0) : error.start + 8]!r}"


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:2000]
    for start, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[start::2].count(0) > 0.35 * len(head):
            return encoding
    return None


def _decode(raw: bytes, encoding: str | None, notices: list[str]) -> str:
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        # Windows-1252 text has neither long runs of accents nor stretches of valid UTF-8.
        if encoding or _FOREIGN.search(raw) or not raw.decode(errors="ignore").isascii():
            raise
        text = raw.decode("cp1252")
        word = text[max(error.start - 8, 0) : error.start + 8]
        notices.append(
            f"The file is not UTF-8, and was read as Windows-1252, as in {word!r}. If that looks "
            "wrong, name its encoding with encoding=."
        )
        return text
