"""What sets one device object apart from another of the same name, such as added noise.

PennyLane has no way to ask that. So we describe the object's class, the arguments that it was made
with, and its real-valued attributes. Whole numbers are left out: they are seeds, sizes and
counters, which change from run to run and do not change what is measured.
"""

import inspect
from collections.abc import Mapping
from functools import partial

import numpy as np
from pennylane.devices import Device

_LIBRARIES = ("pennylane", "braket", "pl_torus")  # whose classes a device's name stands for
_NO_SETTINGS = ("self", "wires", "shots", "seed", "api_key", "backend", "session", "simulator")
_DEPTH = 8


def settings_of(device: Device) -> dict[str, object]:
    """A description that JSON can hold. It is empty for a plain device."""
    device = getattr(device, "target_device", device)
    if hasattr(device, "original_device"):  # a transform, such as qml.add_noise, was applied to it
        added = _described([device.transform, device.targs, device.tkwargs], _DEPTH, True)
        return {"original": settings_of(device.original_device), "transform": added}

    found: dict[str, object] = {}
    if not type(device).__module__.startswith(_LIBRARIES):
        found["class"] = type(device).__qualname__
    attributes = {name.lstrip("_"): value for name, value in vars(device).items()}
    found |= {name: value for name, value in attributes.items() if isinstance(value, float)}
    for name, parameter in inspect.signature(type(device).__init__).parameters.items():
        if name in attributes and name not in _NO_SETTINGS:
            described = _described(attributes[name], _DEPTH)
            if described and described != _described(parameter.default, _DEPTH):
                found[name] = described
            else:
                found.pop(name, None)
    return found


def aer_noise_of(device: Device) -> dict[str, object]:
    """The noise model behind a Qiskit device, if it has one."""
    options = getattr(getattr(device, "backend", None), "options", None)
    model = getattr(options, "noise_model", None)
    if model is None or model.is_ideal():
        return {}
    errors = model.to_dict(serializable=True)["errors"]
    return {"noise": [error | {"id": None} for error in errors]}  # the ids are drawn at random


def _described(value: object, depth: int, with_whole_numbers: bool = False) -> object:
    """Plain data that is the same in every process; None or empty where there is nothing to say."""

    def each(parts: list[object]) -> list[object]:
        described = (_described(part, depth - 1, with_whole_numbers) for part in parts)
        return [part for part in described if part]

    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool | float | complex | str):
        return repr(value)
    if isinstance(value, int):
        return repr(value) if with_whole_numbers else None
    if depth == 0 or isinstance(value, BaseException):
        return None
    if isinstance(value, Mapping):
        return each([[key, item] for key, item in value.items()])
    if isinstance(value, list | tuple):
        return each(list(value))
    if isinstance(value, partial):
        return each([value.func, value.args, value.keywords])
    if inspect.isclass(value):
        return value.__qualname__
    if inspect.isfunction(value):
        if value.__module__.startswith(_LIBRARIES):
            return each([value.__qualname__, inspect.getclosurevars(value).nonlocals])
        used = inspect.getclosurevars(value)
        numbers = {name: x for name, x in used.globals.items() if isinstance(x, float)}
        code = value.__code__
        return each([code.co_names, code.co_consts, value.__defaults__, used.nonlocals, numbers])
    return each(list(getattr(value, "__dict__", {}).values()))
