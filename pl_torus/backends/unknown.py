"""The driver of a device that we do not know, which is assumed neither exact nor free."""

from fractions import Fraction
from functools import cached_property

import pennylane as qml
from pennylane.devices import Device
from pennylane.exceptions import DeviceError
from pennylane.tape import QuantumScript

from .._support.notices import warn
from .credentials import find_credential
from .driver import Driver
from .profiles import Profile

_MOST_DEFAULT_SHOTS = 10**6  # that a device might take when it is given none


class Unknown(Driver):
    """Its profile describes it, or else its declared capabilities."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self.runs_qnodes_as_jobs = bool(profile.paid and not profile.exact)

    @property
    def exact(self) -> bool:
        """Whether it may be exact. :meth:`require_exact` makes sure."""
        return self._accepts_no_shots if self.profile.exact is None else self.profile.exact

    @property
    def paid(self) -> bool:
        return not self._shows_its_state if self.profile.paid is None else self.profile.paid

    @property
    def surely_paid(self) -> bool:
        return bool(self.profile.paid)

    @property
    def knows_its_jobs(self) -> bool:
        """A profile's options are all that a device is made from. An object may hold anything."""
        return self.given_device is None or not self.paid

    def get_serializable_device(self) -> Device | None:
        is_local = not self.paid and find_credential(self.given_device) is None
        return self.given_device if is_local else None

    def caution(self, mitigation: str = "none") -> None:
        super().caution(mitigation)
        if self.paid and not self.surely_paid:
            warn(
                f"we do not know the device {self.name}, so we assume that it costs money: a run "
                "with shots is recorded. Say what it is with paid and exact, in a profile or a "
                "Backend"
            )

    def require_exact(self, advice: str) -> None:
        super().require_exact(advice)
        if self.profile.exact or self._shows_its_state:
            return
        if self.paid:  # a probe circuit would be billed
            raise ValueError(
                f"{self.name} may be a paid device that can only sample; {advice}. If it computes "
                "expectation values, pass pt.Backend(device, exact=True), or set exact in a profile"
            )
        [means] = qml.execute([self._probe], self._device, diff_method=None)
        if all(_is_mean_of_shots(float(mean)) for mean in means):
            raise ValueError(f"{self.name} can only sample; {advice}")

    @cached_property
    def _device(self) -> Device:
        return self.open(1, seed=0)

    @property
    def _probe(self) -> QuantumScript:
        """A circuit whose expectations, cos 1 and sin 1, no number of shots can give."""
        wire = self._device.wires[0] if self._device.wires else 0
        with qml.QueuingManager.stop_recording():
            means = [qml.expval(qml.Z(wire)), qml.expval(qml.X(wire))]
            return QuantumScript([qml.RY(1.0, wire)], means)

    @cached_property
    def _accepts_no_shots(self) -> bool:
        """Whether the device's own checks pass a circuit with no shots, and give it none."""
        try:
            tapes, _ = self._device.preprocess_transforms()([self._probe])
        except DeviceError, ValueError:
            return False
        return not any(tape.shots for tape in tapes)

    @cached_property
    def _shows_its_state(self) -> bool:
        """Whether it declares that it returns its state, which only a simulator can."""
        declared = getattr(self._device, "target_device", self._device).capabilities
        if callable(declared):  # PennyLane's older kind of device
            return bool(declared().get("returns_state"))
        return declared is not None and "StateMP" in declared.measurement_processes


def _is_mean_of_shots(mean: float) -> bool:
    """A mean of n results ±1 is a fraction over n, to the last digit."""
    nearest = Fraction(mean).limit_denominator(_MOST_DEFAULT_SHOTS)
    return abs(nearest - mean) < 1e-15
