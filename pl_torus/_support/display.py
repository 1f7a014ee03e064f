"""How results show themselves in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Protocol

_WIDEST = 48  # characters of one cell


class _Printer(Protocol):
    def text(self, text: str) -> None: ...


def as_printed(value: object, printer: _Printer, is_cycle: bool) -> None:
    """A ``_repr_pretty_`` that has IPython show what ``print`` does.

    It must not be inherited, since IPython would then prefer a dataclass's own ``__repr__``.
    """
    printer.text(str(value))


def cut(text: str, most: int = _WIDEST) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def html_table(
    titles: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[str]
) -> str:
    """Every cell and note is plain text: neither HTML, nor a formula between dollar signs."""

    def line(tag: str, cells: Sequence[object]) -> str:
        start = f'<{tag} style="text-align: left">'
        return f"<tr>{''.join(f'{start}{_as_text(str(cell))}</{tag}>' for cell in cells)}</tr>"

    head = f"<thead>{line('th', titles)}</thead>" if titles else ""
    body = "".join(line("td", row) for row in rows)
    below = "".join(f"<div>{_as_text(note)}</div>" for note in notes)
    table = f"<table>{head}<tbody>{body}</tbody></table>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}{below}</div>'


def _as_text(text: str) -> str:
    return escape(text).replace("$", "<span>$</span>")


def text_table(titles: Sequence[str], rows: Sequence[Sequence[str]], notes: Iterable[str]) -> str:
    widths = [max(map(len, column)) for column in zip(titles, *rows, strict=True)]
    lines = (
        "  ".join(map(str.ljust, row, widths, strict=True)).rstrip() for row in (titles, *rows)
    )
    return "\n".join([*lines, *notes])
