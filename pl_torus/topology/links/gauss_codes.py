"""Read the two kinds of Gauss code that fix the handedness: signed and oriented."""

import re
from collections.abc import Callable

from ..._support.checks import shown
from ...algebra.notation import tidy
from .codes import SignedPass, from_passes
from .diagram import Diagram


def parse_signed_gauss(text: str) -> Diagram:
    """In ``O1+U2-…``, each token is over or under, a crossing, and its sign."""

    def read_token(level: str, label: str, sign: str) -> SignedPass:
        return int(label), level in "Oo", 1 if sign == "+" else -1

    return _parse_tokens(text, r"([OUou])(\d{1,9})([-+])", read_token)


def parse_oriented_gauss(text: str) -> Diagram:
    """In Regina's ``+<1 ->2 …``, + is over, and < means that the other strand runs to the left."""

    def read_token(level: str, direction: str, label: str) -> SignedPass:
        return int(label), level == "+", 1 if (level == "+") == (direction == "<") else -1

    return _parse_tokens(text, r"([-+])([<>])(\d{1,9})", read_token)


def _parse_tokens(text: str, pattern: str, read_token: Callable[..., SignedPass]) -> Diagram:
    """A separator that differs from the one after the first token starts a new component."""
    parts = re.split(pattern, tidy(text))
    separators = parts[::4]
    for separator in separators:
        if not re.fullmatch(r"""[\s,;|()\[\]{}'"]*""", separator):
            raise ValueError(f"unexpected text {shown(separator)}")
    if re.search(r"[(\[{]\s*[)\]}]|^\s*\||\|\s*(?:\||$)", text):
        raise ValueError("a component has no crossing; give it a kink, such as O9+U9+")
    components: list[list[SignedPass]] = []
    for index, separator in enumerate(separators[:-1]):
        if index == 0 or separator.strip() != separators[1].strip():
            components.append([])
        elif separator != separators[1]:
            raise ValueError("its spacing is irregular; separate the components of a link with |")
        components[-1].append(read_token(*parts[4 * index + 1 : 4 * index + 4]))
    return from_passes(components)
