"""The file that ``--plot`` writes."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any


def get_picture_path(args: Namespace, table: str | None) -> Path | None:
    """Where --plot is to go. It is checked first, so that no long run ends in this error."""
    if args.plot is None:
        return None
    from .. import plot

    picture = Path(args.plot or Path(args.output or table or args.command).with_suffix(".png"))
    plot._check_writable(picture)
    for role, other in (("output", args.output), ("table", table)):
        if other is not None and _same_file(picture, Path(other)):
            raise ValueError(
                f"the picture would overwrite the {role} {other}; give --plot another name"
            )
    return picture


def save_picture(picture: Path | None, figure: Callable[[Any], Any]) -> None:
    if picture is not None:
        from .. import plot

        try:
            figure(plot).savefig(picture)
        except OSError as error:
            raise OSError(f"cannot write {picture}: {error.strerror or error}") from None


def _same_file(first: Path, second: Path) -> bool:
    both = first.exists() and second.exists()
    return first.samefile(second) if both else first.resolve() == second.resolve()
