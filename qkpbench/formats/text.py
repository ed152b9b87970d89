"""Files as people save them, brought to one form: UTF-8 with LF line ends."""

import codecs
import gzip
import io
import os
import zlib
from dataclasses import dataclass, field

from qkpbench.core.errors import InputError, InputWarning

FilePath = str | os.PathLike[str]

MAX_BYTES = 16 * 2**30  # after unpacking
MAX_TITLE_ROWS = 200  # a header or the first row of numbers must come within so many rows

_BYTE_ORDER_MARKS = (  # UTF-32 first, since its mark starts like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    b"BZh91AY&SY": "packed with bzip2; unpack it, or use gzip",
}


@dataclass(frozen=True)
class Source:
    """The content of a file, and the way to blame a place in it."""

    path: str
    data: bytes
    notes: list[InputWarning] = field(default_factory=list)  # on what was passed over or looks odd

    def line_at(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1

    def place(self, offset: int | None) -> str:
        return self.path if offset is None else f"{self.path}, line {self.line_at(offset)}"

    def error(self, offset: int | None, cause: object) -> InputError:
        return InputError(f"{self.place(offset)}: {cause}")

    def note(self, offset: int | None, remark: str) -> None:
        self.notes.append(InputWarning(f"{self.place(offset)}: {remark}"))

    def head(self, size: int = 2**18) -> str:
        """The first `size` bytes or so, for telling what kind of file this is."""
        return self.data[:size].decode(errors="ignore")


def declaration(format: str) -> str:
    """How a user declares a format, in the words of a message."""
    return f"--input-format {format} (in a study, `format: {format}`)"


def load(path: FilePath) -> Source:
    name = os.fspath(path)
    try:
        data = _as_utf8(_unpacked(name))
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{name}: the gzip data are damaged or cut short") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {(error.strerror or str(error)).lower()}") from None
    except UnicodeError:
        raise InputError(f"{name}: the UTF-16 or UTF-32 text is damaged or cut short") from None
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Source(name, data.removesuffix(b"\x1a"))  # the end-of-file mark of DOS


def read_text(path: FilePath) -> str:
    """The text of a file, with LF line ends. It may be gzipped, and in UTF-8, -16, -32 or Windows-1252."""
    return load(path).data.decode()


def _unpacked(path: str) -> bytes:
    too_large = InputError(f"the content is past the limit of {MAX_BYTES / 2**30:g} GiB")
    with open(path, "rb", buffering=0) as file:
        if os.fstat(file.fileno()).st_size > MAX_BYTES:
            raise too_large
        data = file.read()
    if not data.startswith(b"\x1f\x8b"):
        return data
    packed, chunks, size = io.BytesIO(data), [], 0
    # Past this size, chunks are counted but not kept, so that a file past the limit costs little memory.
    plausible = 2**26 + 20 * len(data)
    with gzip.open(packed) as stream:
        while chunk := stream.read(2**24):
            size += len(chunk)
            if size <= plausible:
                chunks.append(chunk)
            # A gzip file does not state a size above 4 GiB, so it is estimated from the rate so far.
            if size > 2**26 and size * len(data) / packed.tell() > MAX_BYTES:
                raise too_large
    return b"".join(chunks) if size <= plausible else gzip.decompress(data)


def _as_utf8(data: bytes) -> bytes:
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"this is not text but {kind}")
    if encoding := _wide_encoding(data):
        data = data.decode(encoding).encode()
    if b"\0" in data:
        raise InputError("this is not a text file: it holds zero bytes")
    if data.isascii():
        return data
    try:
        data.decode()
    except UnicodeDecodeError:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            return data.decode("cp1252").encode()
        except UnicodeDecodeError:
            return data.decode("latin-1").encode()
    return data.replace(codecs.BOM_UTF8, b"")  # joined files have marks in the middle


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None
