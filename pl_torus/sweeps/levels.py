"""The theories that a sweep runs through."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from .._support.caches import Cache
from .._support.checks import Whole, shown, whole_numbers
from ..algebra.base import Theory
from ..algebra.theory import THEORIES, RegisterTheory

if TYPE_CHECKING:
    from ..algebra.anyons.names import Name


class Level(NamedTuple):
    """One theory, with the cells that stand for it in a row. It is made only when it is needed."""

    N: int
    name: str
    make: Callable[[], Theory]

    @property
    def has_registers(self) -> bool:
        """Whether it is SU2, SO3 or Weyl, and not an anyon theory."""
        return self.name in THEORIES


def level_offset(theory: str) -> int:
    """N less the level: 2, or for a Lie group its dual Coxeter number."""
    if theory.lower() in THEORIES:
        return 2
    group = _read_name(theory).group
    return 2 if group is None else group.dual_coxeter_number


def _read_name(theory: str) -> Name:
    from ..algebra.anyons.names import UnknownTheoryError, read_name

    try:
        return read_name(theory)
    except UnknownTheoryError as error:
        raise ValueError(f"{error}. The theories that take N are {', '.join(THEORIES)}") from None


def levels_of(
    theory: str | type[Theory] | Theory, levels: Iterable[Whole] | None, root: int
) -> list[Level]:
    values = None if levels is None else list(dict.fromkeys(whole_numbers(levels, "levels")))
    name = theory.__name__ if isinstance(theory, type) else theory
    if isinstance(name, str) and name.lower() in THEORIES:
        kind, values = THEORIES[name.lower()], _required(values, name)
        theories = [
            kind(N, root=root) for N in [N for N in values if kind._allows(N, root)] or values
        ]
        return [Level(each.N, name.lower(), partial(kind, each.N, root=root)) for each in theories]
    if root != 1:
        raise ValueError("only SU2, SO3 and Weyl take a root")
    if isinstance(name, RegisterTheory) or not isinstance(name, str | Theory):
        raise ValueError(
            "theory must be one of 'su2', 'so3', 'weyl', the name of an anyon theory, or an "
            f"Anyons; got {shown(theory)}"
        )
    return _of_anyons(name, values)


def _of_anyons(theory: str | Theory, values: list[int] | None) -> list[Level]:
    from ..algebra.anyons.lie import require_size
    from ..algebra.anyons.theory import Anyons

    if isinstance(theory, Anyons):
        fixed = Level(0, f"anyons#{theory._digest[:8]}", partial(_itself, theory))
    elif (name := _read_name(str(theory))).group is None:
        fixed = Level(0, name.text, partial(_named, name.text))
    elif name.level is not None and name.level < 0:
        fixed = Level(0, name.text, partial(Anyons, str(name)))  # which says how to build it
    else:
        offset = name.group.dual_coxeter_number
        own = _required(values, name.text) if name.level is None else [name.level + offset]
        found = []
        for N in [N for N in own if offset < N] or own:
            if offset >= N:
                raise ValueError(
                    f"the level must be at least 1, so N at least {offset + 1} for {name.text}; "
                    f"got N = {shown(N)}"
                )
            text = str(name._replace(level=N - offset))
            require_size(name.group, N - offset, text)
            found.append(Level(N, name.text, partial(_named, text)))
        if name.level is None:
            return found
        [fixed] = found
    if values and values != [fixed.N]:
        raise ValueError(f"{theory} is one theory, so it takes no N and no level")
    return [fixed]


def _required(values: list[int] | None, name: str) -> list[int]:
    if values is None:
        raise ValueError(f"{name} needs its levels: one of the arguments -N --level is required")
    if not values:
        raise ValueError("levels is empty")
    return values


def _itself(theory: Theory) -> Theory:
    return theory


_BUILT: Cache[str, Theory] = Cache()


def _named(name: str) -> Theory:
    """All the rows of a level share one theory, since building it may take longer than they do."""
    from ..algebra.anyons.theory import Anyons

    return _BUILT.get(name, partial(Anyons, name), lambda theory: 48 * theory.dimension**2)
