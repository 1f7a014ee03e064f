"""Read and validate ``run.json``, which people may have edited."""

import json
import math
import re
from pathlib import Path

from ..._support.checks import one_of, positive, shown, whole
from ..._support.limits import require
from ...backends.job_store import FORMAT, MANIFEST, CircuitResult
from ...backends.profiles import MITIGATIONS
from ...circuits.program import Stratum
from .counts import UnreadableCountsError
from .directory import CIRCUIT_FIELDS, RunDirectory
from .estimate_record import EstimateRecord, Scoring
from .key import Key
from .upgrade.formats import upgrade_manifest

_RUNG_STRINGS = ("theory", "monodromy", "loops", "method")
_RUNG_NUMBERS = ("rung", "re", "im", "qubits", "two_qubit_gates")


def read_manifest(directory: Path) -> RunDirectory:
    """Load ``run.json`` and its journal. :mod:`counts_merge` adds what users have typed."""
    path = directory / MANIFEST
    if not path.is_file():
        raise ValueError(
            f"{directory} is not a run directory, since it has no {MANIFEST}; give one that "
            "export or record= wrote"
        )
    require("memory", 20 * path.stat().st_size, f"reading {path}", "score a smaller run")
    try:
        contents = json.loads(path.read_bytes())
        if (version := contents["format"]) in range(1, FORMAT + 1):
            return _parse_run(upgrade_manifest(contents, directory), directory)
    except UnreadableCountsError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks the key {error}" if isinstance(error, KeyError) else str(error)
        raise ValueError(f"{path} is damaged ({cause}); restore it from a copy") from None
    raise ValueError(f"{path} has format {shown(version)}; expected 1 to {FORMAT}")


def _parse_run(contents: dict, directory: Path) -> RunDirectory:
    store = RunDirectory(
        directory=directory,
        call=dict(contents["call"]),
        estimates={prefix: _parse_estimate(x) for prefix, x in contents["estimates"].items()},
        rungs={prefix: _parse_rung(cells) for prefix, cells in contents["rungs"].items()},
        is_exported=bool(contents["exported"]),
        has_queue=bool(contents["can_ask"]),
        has_gaps=bool(contents.get("has_gaps")),
    )
    for prefix in store.estimates:
        if not (prefix.startswith(tuple(store.rungs)) if store.rungs else prefix == ""):
            raise ValueError(f"the estimate {shown(prefix)} belongs to no rung")
    circuits = [circuit for estimate in store.estimates.values() for circuit in estimate]
    store.circuits = {circuit.file: circuit for circuit in circuits}
    if len(store.circuits) < len(circuits):
        raise ValueError("two circuits have the same file")
    store.load(contents)
    return store


def _parse_estimate(contents: dict) -> EstimateRecord:
    scoring = Scoring(**contents["scoring"])
    strata = tuple(
        Stratum(whole(states, "a stratum's states", least=1), positive(share, "its share"))
        for states, share in scoring.strata
    )
    states, shares = (sum(stratum[i] for stratum in strata) for i in (0, 1))
    if strata and (states != scoring.states or not math.isclose(shares, 1)):
        raise ValueError("the weights of the states do not add up")
    scoring = scoring._replace(parts=tuple(scoring.parts), strata=strata)
    one_of(scoring.method, "method", ("sampling", "qae"))
    one_of(scoring.mitigation, "mitigation", tuple(MITIGATIONS))
    if scoring.parts not in (("real",), ("real", "imag")) or scoring.prefix_count not in range(64):
        raise ValueError(f"parts is {shown(scoring.parts)}, with {scoring.prefix_count} prefixes")
    whole(scoring.states, "states", least=1)
    positive(scoring.delta, "delta", below=1)
    if scoring.scale != 0:
        positive(scoring.scale, "scale")
    if scoring.epsilon is not None or scoring.method == "qae":
        positive(scoring.epsilon, "epsilon")
    kinds = scoring.parts + scoring.calibrations + scoring.prefix_kinds
    stages = [[_parse_circuit(row, kinds) for row in stage] for stage in contents["stages"]]
    digests = {int(state): str(x) for state, x in contents.get("digests", {}).items()}
    return EstimateRecord(scoring, stages, digests, contents.get("noiseless") is True)


def _parse_circuit(row: list, kinds: tuple[str, ...]) -> CircuitResult:
    circuit = CircuitResult(**dict(zip(CIRCUIT_FIELDS, row, strict=True)))
    if not re.fullmatch(r"[a-z0-9_]+\.qasm", circuit.file):
        raise ValueError(f"{shown(circuit.file)} is not a circuit's file name")
    one_of(circuit.kind, "the kind of a circuit", kinds)
    circuit.variant = whole(circuit.variant, "a variant", least=0)
    circuit.shots = whole(circuit.shots, "shots", least=1)
    return circuit


def _parse_rung(cells: dict) -> Key:
    invalid = [key for key in _RUNG_NUMBERS if not math.isfinite(cells[key])]
    if invalid := invalid + [key for key in _RUNG_STRINGS if not isinstance(cells[key], str)]:
        raise ValueError(f"a rung's {invalid[0]} is {shown(cells[invalid[0]])}")
    if not cells["re"] and not cells["im"]:
        raise ValueError("a rung's answer is 0")
    return {key: cells[key] for key in (*_RUNG_NUMBERS, *_RUNG_STRINGS)}
