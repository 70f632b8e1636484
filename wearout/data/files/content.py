"""The bytes of a file or a stream, and their text."""

from __future__ import annotations

import codecs
import os
import re
import sys
from typing import IO, Any

from wearout._checks import InputError
from wearout._findings import listing
from wearout._limits import within_limit
from wearout.data.account import Doubt
from wearout.data.files.options import option

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = set("ãõàâäçéèêëîïôöùûüœñáíóúßÀÂÇÉÈÊÎÔÙÛÄÖÜ°µ²³€£×±§«»’‘“”–—…·\xa0")
_USUAL_PAGES = ("cp1252", "cp850", "mac-roman")
_SAMPLE = 2**16
_SMALLER = "Keep only the columns that you need, or merge equal rows into counts."


def read_bytes(source: str | os.PathLike[str] | IO[Any]) -> tuple[bytes, str]:
    """The content and a name for messages. A path of ``-`` is standard input."""
    is_path = isinstance(source, str | os.PathLike)
    name = os.fspath(source) if is_path else str(getattr(source, "name", "the stream"))  # type: ignore[arg-type]
    try:
        if not is_path:
            return _drained(source, name), name  # type: ignore[arg-type]
        if name == "-":
            name = "standard input"
            if sys.stdin is None:
                raise OSError("it is closed")
            return _drained(sys.stdin.buffer, name), name
        with open(os.path.expanduser(name), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            within_limit("bytes", size, name, _SMALLER)
            return file.read(size) if size else _drained(file, name), name
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot be read ({reason}). Check the path.") from None


def _drained(stream: IO[Any], name: str) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(2**22):
        pieces.append(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        within_limit("bytes", size := size + len(pieces[-1]), name, _SMALLER)
    return b"".join(pieces)


def as_utf8(content: bytes, name: str, encoding: str | None = None) -> tuple[bytes, str]:
    """In UTF-8, with plain line ends and no byte-order mark; and the encoding that it was in."""
    found = encoding or _encoding(content)
    try:
        if found != "ascii" or encoding:
            content = content.decode(found).lstrip("\ufeff").encode()
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        if codecs.lookup(found).name.startswith("utf-8") and b"\0" not in content:
            raise _stray_byte(error, name) from None
        content = b"\0"
    if b"\0" in content:
        raise InputError(
            f"{name}: this is not text in {found}, or it is damaged. Save it as CSV in UTF-8, or "
            f"name its encoding, as in {option(encoding='cp1250')}."
        )
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a"), found


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = (content[i:_SAMPLE:2].count(0) for i in (0, 1))
    if max(even, odd) > min(len(content), _SAMPLE) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if content.isascii():
        return "ascii"
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if not (content.startswith(codecs.BOM_UTF8) or _is_mostly_utf8(content)):
            return _code_page(content[max(0, error.start - 200) :][:_SAMPLE])
    return "utf-8"


def _is_mostly_utf8(content: bytes) -> bool:
    """Text in a code page seldom makes valid UTF-8 by chance, and hardly ever Latin letters."""
    beyond_ascii = re.sub(rb"[\0-\x7f]+", b" ", content[: 2**24]).decode(errors="replace")
    bad = len(re.findall("\ufffd+", beyond_ascii))
    good = re.findall("[^ \ufffd]", beyond_ascii)
    return len(good) >= 4 * max(bad, 1) or sum(c < "\u0180" or c in _WESTERN for c in good) >= max(
        bad, 1
    )


def _stray_byte(error: Any, name: str) -> InputError:
    line = len(re.findall(rb"\r\r?\n|\r|\n", error.object[: error.start])) + 1
    remedy = f"If the file is in another encoding, name it, as in {option(encoding='cp1252')}."
    if _is_mostly_utf8(error.object):
        remedy = "The rest of the file is, so retype that character."
    byte = error.object[error.start]
    return InputError(f"{name}, line {line}: the byte {byte:#04x} is not UTF-8. {remedy}")


def encoding_doubts(content: bytes, encoding: str) -> tuple[Doubt, ...]:
    """Of the decoded `content`, if its code page was guessed; none if all of it is western."""
    if encoding.startswith(("ascii", "utf")) or not (first := re.search(rb"[\x80-\xff]", content)):
        return ()
    sample = content[max(0, first.start() - 200) :][:_SAMPLE].decode(errors="ignore")
    words = [word for word in re.split(r"[\s,;|\"<>]", sample) if not word.isascii()]
    foreign = [word for word in words if any(not c.isascii() and c not in _WESTERN for c in word)]
    shown = list(dict.fromkeys(foreign or ([] if encoding in _USUAL_PAGES else words)))[:3]
    if not shown:
        return ()
    reads = listing([repr(word[:30]) for word in shown])
    advice = (
        f"If its text reads rightly, give {option(encoding=encoding)}. If not, name the right one, "
        "such as gbk, cp949, cp932, cp1250, cp1251 or cp1252; or save the file in UTF-8."
    )
    headline = f"The file's encoding was guessed to be {encoding}, which gives {reads}."
    return (Doubt("", headline, advice, is_likely=True),)


def _code_page(sample: bytes) -> str:
    """A detector has too little to go on in a file of numbers, so the usual pages come first."""
    if not re.search(rb"[\x80-\xff]{4}", sample):
        for page in _USUAL_PAGES:
            text = sample.decode(page, "replace")
            has_a_stray_capital = re.search("[a-z][À-Ü][a-z]", text)
            if {c for c in text if not c.isascii()} <= _WESTERN and not has_a_stray_capital:
                return page
    from charset_normalizer import from_bytes

    windows = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]
    best = from_bytes(sample[: sample.rfind(b"\n") + 1] or sample, cp_isolation=windows).best()
    return best.encoding if best else "latin-1"


def read_text(path: str | os.PathLike[str]) -> str:
    content, name = read_bytes(path)
    return as_utf8(content, name)[0].decode()
