"""Digests of plain data, where a short name must stand for a value.

Python's ``hash`` will not do: ``hash(-1) == hash(-2)``, and whole numbers collide modulo 2⁶¹ − 1.
"""

import hashlib
from collections.abc import Mapping, Sequence

type Plain = int | float | str | bytes | Sequence[Plain] | Mapping[str, Plain] | None


def digest_of(data: Plain) -> bytes:
    """The same in every process and every release. Lists and tuples count as one kind.

    >>> digest_of({"curve": (0, -1)}).hex()[:16]
    'b06a8576c40508e2'
    """
    return hashlib.sha256(_encoded(data)).digest()


def _encoded(data: Plain) -> bytes:
    """Each value has a letter for its kind and then its length, so no two run together."""
    if data is None:
        return b"N"
    if isinstance(data, int):
        kind, body = b"I", format(data, "x").encode()
    elif isinstance(data, float):
        kind, body = b"F", (data + 0.0).hex().encode()  # adding 0 turns −0 into 0
    elif isinstance(data, str):
        kind, body = b"S", data.encode(errors="surrogatepass")
    elif isinstance(data, bytes):
        kind, body = b"B", data
    elif isinstance(data, Mapping):
        kind, body = b"M", b"".join(_encoded((key, data[key])) for key in sorted(data))
    elif isinstance(data, Sequence):
        kind, body = b"L", b"".join(map(_encoded, data))
    else:
        raise TypeError(f"only plain data has a digest; got a {type(data).__name__}")
    return b"%b%d:%b" % (kind, len(body), body)
