"""Resume a run with the circuits in its directory, whatever today's compiler would produce."""

import hashlib
from math import isclose
from pathlib import Path

from ...backends.job_store import CircuitResult
from ...backends.profiles import MIRRORS
from ...circuits.export import QasmGate, exported, read_qasm
from ...circuits.program import Mixture, Program
from ...classical.numbers.estimates import as_float
from ...synthesis.routine import Step
from ..jobs import BASES
from .estimate_record import EstimateRecord


def get_gate_digest(gates: list[QasmGate]) -> str:
    return hashlib.sha256("".join(map(str, gates)).encode()).hexdigest()[:16]


def add_digests(record: EstimateRecord, circuits: list[CircuitResult], program: Program) -> None:
    """Record the gates that the files of these circuits are about to hold."""
    states = {record.scoring.get_initial_state(x) for x in circuits if x.kind != "blank"}
    for state in states - record.digests.keys():
        record.digests[state] = get_gate_digest(exported(program.steps(state)))


def read_stored_gates(
    directory: Path, record: EstimateRecord
) -> dict[int, tuple[list[QasmGate], int]]:
    """For each initial state, the test's gates and its width. Altered files are passed over."""
    stored: dict[int, tuple[list[QasmGate], int]] = {}
    for circuit in record:
        state = record.scoring.get_initial_state(circuit)
        is_amplified = record.scoring.method == "qae" and circuit.variant > 1
        if state in stored or circuit.kind.startswith(("blank", "prefix")) or is_amplified:
            continue
        try:
            gates, width = read_qasm((directory / circuit.file).read_text("utf-8"))
        except OSError, ValueError:
            continue
        gates = _strip_readout(gates, circuit, record)
        if record.digests.get(state) in (None, get_gate_digest(gates)):
            stored[state] = gates, width
    return stored


def load_program(directory: Path, record: EstimateRecord, compiled: Program) -> Program:
    """Today's program if it has the directory's gates, and else one that is read from the files."""
    if all(circuit.has_counts for circuit in record) and record.scoring.epsilon is None:
        return compiled  # nothing more will be sent
    scoring = record.scoring
    has_same_scale = scoring.states == compiled.mixture.size and isclose(
        scoring.scale, as_float(compiled.scale), rel_tol=1e-12
    )

    def matches_compiled(state: int) -> bool:
        return has_same_scale and record.digests[state] == get_gate_digest(
            exported(compiled.steps(state))
        )

    if not record.digests:  # format 1 has none
        stored = read_stored_gates(directory, record)
        record.digests = {state: get_gate_digest(gates) for state, (gates, _) in stored.items()}
    if has_same_scale and all(map(matches_compiled, record.digests)):
        return compiled

    stored = read_stored_gates(directory, record)
    if not stored:
        raise _create_missing_error(directory)
    typical, (_, width) = next(iter(stored.items()))

    def steps(state: int) -> list[Step]:
        if state in stored:
            return [gate.as_step() for gate in stored[state][0]]
        # A later stage has drawn a new state. Today's circuit for it measures the same number.
        if not has_same_scale or width != compiled.width:
            raise _create_missing_error(directory)
        return compiled.steps(state)

    mixture = Mixture(scoring.states, steps, typical)
    return Program(mixture, (), width, 0, 0, scoring.scale, narrower=compiled.narrower)


def _strip_readout(
    gates: list[QasmGate], circuit: CircuitResult, record: EstimateRecord
) -> list[QasmGate]:
    if circuit.kind in MIRRORS:
        names = [gate.name for gate in gates]
        return gates[: names.index("barrier")] if "barrier" in names else []
    flips = circuit.variant % record.scoring.flips
    return gates[: len(gates) - len(BASES[circuit.kind]) - flips]


def _create_missing_error(directory: Path) -> ValueError:
    return ValueError(
        f"{directory} lacks circuits that its run needs, or they have been changed, and today they "
        "would be compiled differently. Restore its .qasm files; or score what it has, and give "
        "another record directory"
    )
