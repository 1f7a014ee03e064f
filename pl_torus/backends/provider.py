"""What the drivers of services with a queue share."""

import pennylane as qml
from pennylane.devices import Device
from pennylane.measurements import MeasurementProcess

from ..circuits.export import portable
from ..circuits.program import CONTROL, Program
from .driver import Driver, Tapes
from .profiles import Profile


class Provider(Driver):
    """A subclass sends, lists, describes, fetches and cancels jobs. QNodes then use that too."""

    has_queue = runs_qnodes_as_jobs = True

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._opened: dict[int, Device] = {}

    def open(self, width: int, seed: int) -> Device:
        """One device for each width, since making it may call the service."""
        if width not in self._opened:
            self._opened[width] = super().open(width, seed)
        return self._opened[width]

    def measurement(self, program: Program, shots: int) -> MeasurementProcess:
        """A service reads every qubit whatever the tape says, and a plugin would make 2ⁿ floats."""
        if self.has_queue:
            return qml.probs(wires=[CONTROL])
        return super().measurement(program, shots)

    def in_own_gates(self, tapes: Tapes, width: int) -> Tapes:
        """The tapes with the gates and the wire labels of the plugin's device."""
        for transform in (portable, *self.relabelling(width)):
            tapes, _ = transform(list(tapes))
        tapes, _ = self.open(width, seed=0).preprocess_transforms()(tapes)
        return tapes

    def qnode_shots(self, device: Device) -> qml.measurements.Shots | None:
        """A plugin's default number of shots is never used: it would be paid for unawares."""
        return None if self.given_device is None and self.paid else device.shots
