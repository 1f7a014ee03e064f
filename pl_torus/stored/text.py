"""Decompress and decode the text files that users supply."""

import codecs
import io
import lzma
import zlib
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

COMPRESSION_MODULES = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
# Replaces a byte that is invalid in the encoding. A reader must reject any value that contains it.
UNREADABLE = "\ufffd"

_MAX_LINE_LENGTH = 2**26
_BINARY_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x1f\x8b", b"\xfd7zXZ")


def read_lines(path: Path, kind: str, encoding: str | None = None) -> Iterator[str]:
    """Yield the lines without their terminators. ``kind`` names the file in error messages."""
    module = import_module(COMPRESSION_MODULES.get(path.suffix.lower(), "io"))
    try:
        with module.open(path, "rb") as file:
            for line in decode_lines(file, encoding):
                yield line.rstrip("\n")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except (OSError, EOFError, ValueError, lzma.LZMAError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot read the {kind} {path}: {reason}") from None


def decode_lines(file: io.BufferedReader, encoding: str | None = None) -> Iterator[str]:
    """Yield the lines with their terminators. The default encoding is UTF-8 or UTF-16."""
    start = file.peek(8)
    if start.startswith(_BINARY_SIGNATURES):
        raise ValueError("it is a workbook or an archive, and text was expected; save it as CSV")
    if encoding is None:
        is_big_endian = start.startswith((codecs.BOM_UTF16_BE, b"\0"))
        is_little_endian = start.startswith(codecs.BOM_UTF16_LE) or start[1:2] == b"\0"
        encoding = "utf-16-be" if is_big_endian else "utf-16-le" if is_little_endian else "utf-8"
    with io.TextIOWrapper(file, encoding, "replace") as text:
        while line := text.readline(_MAX_LINE_LENGTH):
            if len(line) == _MAX_LINE_LENGTH:
                raise ValueError("it has a line longer than 64 MiB")
            # Concatenated files repeat the byte-order mark, and a power cut can leave NUL bytes.
            yield line.replace("\ufeff", "").rstrip("\0")
