"""Witten–Reshetikhin–Turaev invariants of 3-manifolds, on a CPU and on quantum devices.

The public names are those in ``__init__.pyi``; the sub-packages behind them are internal. Each
name is imported on first use, so a classical answer never loads PennyLane or torch.
"""

import lazy_loader as _lazy

from .stored import moved as _moved

__version__ = "0.7.0"

_moved.install()
__getattr__, _, _names = _lazy.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("nn", "plot")]  # those two need extras


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
