"""The public form of a back end. Its driver does the work."""

import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Self

from pennylane.devices import Device, LegacyDevice, LegacyDeviceFacade

from ..stored.pickles import RecipeWithState, blank
from .driver import Driver
from .noise import Noise
from .profiles import Profile, load_profile, shipped
from .registry import driver_of, require_installed


class Backend:
    """A device, with the limits and the error mitigation to use on it.

    Args:
        device: a PennyLane device, its name, a profile's name or path, or another ``Backend``.
        max_shots: the most shots in one job, summed over its circuits.
        max_circuits: the most circuits in one job.
        mitigation: the default for :meth:`HadamardTest.estimate`.
        min_shots: the fewest shots that one circuit may have.
        exact: whether the device gives exact expectations. Say so for one that we do not know.
        paid: whether its shots cost money. A paid run is always recorded.

    The options override those of a profile.

    A pickled ``Backend`` holds no credentials. An IonQ device is stored without its ``api_key``.
    Any other device object that may hold some is left out, and using the loaded copy raises.

    Raises:
        ValueError: if the profile cannot be read, or the limits contradict each other.
        ImportError: if the device's plugin is not installed.

    >>> backend = pt.Backend("lightning.qubit", max_shots=1000)
    >>> print(pt.coefficient_test([1, 1], 0).plan(backend, shots=2500))
    2500 shots of 3 circuits, in 3 job(s)
    """

    _is_device_omitted = False

    def __init__(
        self,
        device: DeviceLike,
        *,
        max_shots: int | None = None,
        max_circuits: int | None = None,
        mitigation: str | None = None,
        min_shots: int | None = None,
        exact: bool | None = None,
        paid: bool | None = None,
    ) -> None:
        if isinstance(device, Backend) and device._is_device_omitted:
            raise ValueError(
                f"this Backend was pickled without its {device.name} device object, which may hold "
                "credentials; create the device again and pass it (for a layer, assign it to "
                "qdevice), or use a profile"
            )
        profile = device._profile if isinstance(device, Backend) else _as_profile(device)
        self._profile: Profile = replace(
            profile,
            max_shots=profile.max_shots if max_shots is None else max_shots,
            max_circuits=profile.max_circuits if max_circuits is None else max_circuits,
            mitigation=profile.mitigation if mitigation is None else mitigation,
            min_shots=profile.min_shots if min_shots is None else min_shots,
            exact=profile.exact if exact is None else exact,
            paid=profile.paid if paid is None else paid,
        )
        # A device that cannot be used is refused now, and not at its first use.
        driver_of(self._profile)
        if isinstance(profile.device, str):
            require_installed(profile.device)

    def __reduce__(self) -> RecipeWithState:
        """A profile's file may be gone when the pickle is opened, so its contents are stored."""
        noise = self._profile.noise
        fields = vars(self._profile) | {"noise": None if noise is None else asdict(noise)}
        state = {"profile": fields, "is_device_omitted": self._is_device_omitted}
        if not isinstance(self._profile.device, str):
            device: Device = driver_of(self._profile).get_serializable_device()
            if device is None:
                device, state["is_device_omitted"] = self._profile.device_name, True
            elif type(device) is LegacyDeviceFacade:  # which PennyLane cannot unpickle
                device = device.target_device
            fields["device"] = device
        return *blank(type(self)), state

    def __copy__(self) -> Self:
        """It is immutable, and a copy in the same process keeps its credentials."""
        return self

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __setstate__(self, state: dict[str, object]) -> None:
        fields = state.get("profile")
        if isinstance(fields, dict):
            if fields["noise"] is not None:
                fields["noise"] = Noise(**fields["noise"])
            if isinstance(fields["device"], LegacyDevice):
                fields["device"] = LegacyDeviceFacade(fields["device"])
            self._profile = Profile(**fields)
            self._is_device_omitted = bool(state.get("is_device_omitted"))
        else:  # as the first two releases stored it
            vars(self).update(state)

    def __repr__(self) -> str:
        return f"<Backend {self.name}>"

    @property
    def name(self) -> str:
        """The device's name, or that of the IBM processor behind it."""
        return driver_of(self._profile).name

    @property
    def mitigation(self) -> str:
        """``"none"``, ``"readout"``, ``"mirror"`` or ``"verified"``."""
        return self._profile.mitigation

    @property
    def max_shots(self) -> int:
        """The most shots that one job will hold."""
        return driver_of(self._profile).max_shots

    @property
    def min_shots(self) -> int:
        """The fewest shots that one circuit will have."""
        return driver_of(self._profile).min_shots

    @property
    def max_circuits(self) -> int:
        """The most circuits that one job will hold."""
        return driver_of(self._profile).max_circuits


type DeviceLike = str | os.PathLike[str] | Device | Backend


def driver_for(device: DeviceLike) -> Driver:
    """The driver for anything that :class:`Backend` accepts."""
    return driver_of(Backend(device)._profile)


def _as_profile(device: str | os.PathLike[str] | Device) -> Profile:
    if isinstance(device, os.PathLike):
        return load_profile(Path(device))
    if isinstance(device, Device):
        return Profile(device)
    if not isinstance(device, str):
        raise TypeError(  # the value may be an account or its settings, so only its type is shown
            "device must be a PennyLane device, its name or a profile's path; got an object of "
            f"type {type(device).__name__}"
        )
    if device.lower().endswith(".toml") or os.sep in device:
        return load_profile(Path(device))
    if "." in device or device not in shipped():
        return Profile(device)
    profile = load_profile(shipped()[device])
    if driver_of(profile).paid:
        raise ValueError(
            f"the profile {device} reaches a paid service, so it is used only by its path; "
            f"copy {shipped()[device]}, fill it in, and give the path of your copy"
        )
    return profile
