"""Device profiles: short TOML files that hold data alone. devices/README.md has the format."""

import difflib
import json
import math
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from pennylane.devices import Device

from .._support.checks import one_of, shown, whole
from .._support.limits import require
from ..stored.text import UNREADABLE, read_lines
from .credentials import find_credential
from .noise import Noise

FORMAT = 1
# The calibration circuits of each mitigation. Without noise they give exactly 1, whatever Z is:
# "blank" omits the controlled block. A mirror applies it and then its inverse, and is read in two
# bases as the test is, so "mirror_imag" gives 0. With "verified", every qubit is read.
MIRRORS = ("mirror", "mirror_imag")
MITIGATIONS = {
    "none": (),
    "readout": ("blank",),
    "mirror": ("blank", *MIRRORS),
    "verified": ("blank", *MIRRORS),
}
_SET_FOR_EACH_RUN = ("wires", "shots")


@dataclass(frozen=True)
class Profile:
    """A device's name or the device itself, and how to use it."""

    device: str | Device
    options: dict[str, object] = field(default_factory=dict)
    ibm_backend: str | None = None
    noise: Noise | None = None
    mitigation: str = "none"
    max_shots: int | None = None
    max_circuits: int | None = None
    max_qubits: int | None = None
    min_shots: int | None = None
    exact: bool | None = None
    paid: bool | None = None

    def __post_init__(self) -> None:
        one_of(self.mitigation, "mitigation", tuple(MITIGATIONS))
        for name in ("max_shots", "max_circuits", "max_qubits", "min_shots"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole(value, name, least=1))
        for name in ("exact", "paid"):
            if not isinstance(value := getattr(self, name), bool | None):
                raise TypeError(f"{name} must be true or false; got {shown(value)}")
        if self.min_shots and self.max_shots and self.min_shots > self.max_shots:
            raise ValueError(f"min_shots, {self.min_shots}, is above max_shots, {self.max_shots}")

    @property
    def device_name(self) -> str:
        """The name under which the device is registered."""
        if isinstance(self.device, str):
            return self.device
        target = getattr(self.device, "target_device", self.device)
        return str(getattr(target, "short_name", None) or self.device.name)


def shipped() -> dict[str, Path]:
    """The profiles that come with the package. A wheel holds the checkout's devices/ inside it."""
    package = Path(__file__).parents[1]
    folder = (
        package / "_profiles" if (package / "_profiles").is_dir() else package.parent / "devices"
    )
    return {
        path.stem: path
        for pattern in ("*.toml", "*/*.toml")
        for path in sorted(folder.glob(pattern))
    }


def load_profile(path: Path) -> Profile:
    size = path.stat().st_size if path.is_file() else 0
    require("memory", 10**4 * size, f"reading the profile {path}", "a profile is a few lines")
    text = "".join(f"{line}\n" for line in read_lines(path, "profile"))
    try:
        table = tomllib.loads(text)
        # Which code page a file is in does not matter in its comments.
        if UNREADABLE in json.dumps(table, ensure_ascii=False, default=str):
            raise ValueError("one of its values is not UTF-8; save it as UTF-8")
        return _profile(table)
    except (ValueError, TypeError) as error:
        raise ValueError(f"profile {path}: {error}") from None


def _profile(table: dict[str, Any]) -> Profile:
    if isinstance(version := table.pop("format", FORMAT), str):
        raise ValueError(f"format must be a number without quotes, as in format = {FORMAT}")
    if version != FORMAT:
        raise ValueError(f"it has format {shown(version)}, and this release reads format {FORMAT}")
    if (secret_key := find_credential(table)) is not None:
        raise ValueError(
            f"the key {secret_key!r} looks like a secret, which a profile must not hold; "
            "use the plugin's environment variable or saved account"
        )
    _refuse_unknown(table, ["format", *(entry.name for entry in fields(Profile))])
    for key, kind in (("device", str), ("ibm_backend", str), ("options", dict), ("noise", dict)):
        if not isinstance(table.get(key, kind()), kind):
            raise ValueError(f"{key} must be a {'table' if kind is dict else 'string'}")
    if "device" not in table:
        raise ValueError('it needs a line such as device = "lightning.qubit"')
    for key in _SET_FOR_EACH_RUN:
        if key in table.get("options", ()):
            raise ValueError(f"options.{key} is set for each run, and cannot be in a profile")
    if "noise" in table:
        table["noise"] = _noise(table["noise"])
    return Profile(**table)


def _noise(table: dict[str, Any]) -> Noise:
    _refuse_unknown(table, [entry.name for entry in fields(Noise)], "noise.")
    for key, value in table.items():
        if key == "drift":
            if type(value) not in (int, float) or not abs(value) <= math.pi:
                raise ValueError(f"noise.drift must be an angle within ±π; got {shown(value)}")
        elif type(value) not in (int, float) or not 0 <= value <= 0.5:
            raise ValueError(f"noise.{key} must be a probability up to 0.5; got {shown(value)}")
    return Noise(**table)


def _refuse_unknown(keys: Iterable[str], known: list[str], prefix: str = "") -> None:
    for key in keys:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), known, 1)
            hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"
            raise ValueError(f"unknown key {prefix + key!r}; {hint}")
