"""Pickles that name nothing but the public constructors, so that private code may move freely."""

import functools
import operator
import pkgutil
from collections.abc import Callable

type Recipe = tuple[Callable[..., object], tuple[object, ...]]
type RecipeWithState = tuple[Callable[..., object], tuple[object, ...], object]


def recipe(constructor: Callable[..., object], /, *args: object, **kwargs: object) -> Recipe:
    """What ``__reduce__`` returns for the value of this call."""
    if constructor.__module__.startswith("pl_torus."):  # and not a user's subclass
        constructor = _ByName(constructor)
    return operator.call, (functools.partial(constructor, *args, **kwargs),)


def blank(kind: type) -> Recipe:
    """The recipe for an instance with no attributes yet, where its constructor has side effects."""
    if kind.__module__.startswith("pl_torus."):
        return operator.call, (_Blank(kind),)
    return object.__new__, (kind,)


class ByFields:
    """A public dataclass, which is pickled as the call that makes it."""

    def __reduce__(self) -> Recipe:
        return recipe(type(self), **vars(self))


class _Blank:
    def __init__(self, kind: type) -> None:
        self._kind = kind

    def __call__(self) -> object:
        return object.__new__(self._kind)

    def __reduce__(self) -> Recipe:
        return functools.partial, (object.__new__, _ByName(self._kind))


class _ByName:
    """A public function or class, which is pickled as the name that users know it by."""

    def __init__(self, public: Callable[..., object]) -> None:
        self._public = self.__wrapped__ = public

    def __call__(self, *args: object, **kwargs: object) -> object:
        return self._public(*args, **kwargs)

    def __reduce__(self) -> Recipe:
        package = "pl_torus.nn" if self._public.__module__.startswith("pl_torus.nn") else "pl_torus"
        return pkgutil.resolve_name, (f"{package}:{self._public.__qualname__}",)
