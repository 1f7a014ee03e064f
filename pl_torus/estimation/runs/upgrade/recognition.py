"""Find the directories of earlier releases, and decide whether one holds this call.

They have no key. Release 50dbf2d named a test by the text of its call, and those before it by a few
words and a digest of its gates. Where that name does not settle it, we simulate the directory's
circuits beside ours, and compare what they measure.
"""

import hashlib
import itertools
import re
from collections.abc import Mapping, Sequence
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....backends.driver import Driver
from ....backends.identity import get_identity_doubt, identity_of
from ....backends.job_store import MANIFEST
from ....circuits.export import QasmGate, exported
from ....classical.numbers.estimates import as_float
from ....synthesis.routine import simulate
from ....synthesis.statevector import State
from ..counts_merge import merge_counts
from ..directory import RunDirectory
from ..key import Call, RequestedTest, get_job_key
from ..manifest import read_manifest
from ..stored_circuits import read_stored_gates

_DIGEST_MARK = ", circuit "  # stands before the digest of the gates
_MAX_QUBITS = 20  # qubits that are simulated for this
_MAX_STATES = 64  # of a sampled mixture
_MAX_TEXT_LENGTH = 200  # characters of a call's text, past which a digest stood for the rest
_DEFAULTS = {
    "mixed_state": "purified",
    "ancillas": "each",
    "max_work_wires": None,
    "compiled": True,
    "basis": "auto",
}
_THEORIES = {"su2": "SU2", "so3": "SO3", "weyl": "Weyl"}


class Match(Enum):
    YES = "it is this call's"
    NO = "it is another call's"
    MAYBE = "we cannot tell"


def get_stored_identities(driver: Driver) -> dict[str, str | None]:
    """Map each identity that the device's counts may be stored under to the doubt about it."""
    current = {identity_of(driver): get_identity_doubt(driver)}
    if not driver.knows_its_jobs:
        return current
    # Up to 18a35e0, the digest covered all of a profile's options. For a device object it missed,
    # among other things, which IonQ processor it is.
    if driver.given_device is None:
        settings = driver.profile.options, driver.options_that_matter
        return current | dict.fromkeys(identity_of(driver, each) for each in settings)
    doubt = f"an earlier release stored them, and did not note which {driver.name} it was"
    return current | {identity_of(driver, driver.outward_settings()): doubt} | current


def find_legacy_directory(
    driver: Driver,
    call: Call,
    device_name: str,
    roots: Sequence[Path],
    row_digests: Sequence[str] | None,
) -> Path | None:
    """Search the directories that are not named by a key. A sweep gave each row a parent."""
    if row_digests is not None and _was_searched_for(call):  # its digest depended on the search
        roots = [x.parents[1] for root in roots for x in sorted(root.glob(f"*/*/{MANIFEST}"))]
    elif row_digests is not None:
        roots = [root / digest for root in roots for digest in row_digests]
    pattern = rf"(?:{re.escape(device_name)}-)?[0-9a-f]{{16}}(?:-\d+)?"
    ranks = {}
    for directory in (x.parent for root in roots for x in sorted(root.glob(f"*/{MANIFEST}"))):
        if not re.fullmatch(pattern, directory.name):
            continue
        store = read_manifest(directory)  # a damaged one may be this call's, so it raises
        is_this_device = store.device in get_stored_identities(driver)
        if is_this_device and (match := match_call(call, store)) is not Match.NO:
            merge_counts(store)
            is_reusable = driver.surely_paid or not store.is_finished
            if is_reusable and (match is Match.YES or store.is_used):
                # Release 18a35e0 started a new directory for a changed timeout or delta.
                has_same_delta = store.call.get("delta") == call.key.get("delta")
                ranks[directory] = store.is_used, match is Match.YES, has_same_delta
    return max(ranks, key=ranks.__getitem__, default=None)


def match_call(call: Call, store: RunDirectory) -> Match:
    """Whether the directory, of any release, holds this call."""
    then, now = dict(get_job_key(store.call)), dict(get_job_key(call.key))
    if "key" in then:
        return Match.YES if then == now else Match.NO
    name = str(then.pop("test", ""))
    # A row's seed was drawn from its cells, as was the name of the place where we found it.
    ignored = ("key", "test", "row", "seed") if "row" in now else ("key", "test")
    if any(then.get(key) != now.get(key) for key in {*then, *now} if key not in ignored):
        return Match.NO
    if call.test is None:
        return Match.YES
    match = _match_by_name(name, call, call.test)
    if match is not Match.MAYBE:
        return match
    try:
        match = _match_by_simulation(call.test, store)
    except ValueError, LookupError, OSError:  # its circuits are gone or damaged
        return Match.MAYBE
    is_any_rows = "row" in now and _was_searched_for(call)
    return Match.MAYBE if match is Match.YES and is_any_rows else match


def _match_by_name(name: str, call: Call, test: RequestedTest) -> Match:
    key: Any = call.key["test"]
    subject, mark, digest = name.rpartition(_DIGEST_MARK)
    if _was_searched_for(call):  # its name holds a link, and today we may find another
        is_alike = "Surgery(" in name and _format_theory(key["theory"]) in name
        return Match.MAYBE if is_alike else Match.NO
    if not mark:
        if not name.startswith(f"{key['constructor']}("):
            return Match.NO
        try:  # it wrote the framing only if the caller had
            plain = name.replace(", framing='representation'", "")
            return Match.YES if plain == _format_call(key) else Match.NO
        except LookupError:
            return Match.MAYBE
    if subject != test.subject:
        return Match.NO
    # A surgery has no options, so its name in full leaves no doubt.
    is_a_surgery = key["constructor"] == "manifold_test" and "loops" not in key
    if (is_a_surgery and "..." not in subject) or digest == get_legacy_digest(test):
        return Match.YES
    return Match.MAYBE


def _was_searched_for(call: Call) -> bool:
    key: Any = call.key.get("test", {})
    return any(isinstance(x, Mapping) for x in key.get("M", {}).get("summands", ()))


def get_legacy_digest(test: RequestedTest) -> str:
    """As releases up to 109ac11 took it. It serves only where we still compile as they did."""
    program = test.program()
    gates = [
        (gate.name, round(gate.angle or 0, 8) + 0.0, gate.wires)
        for gate in exported(program.steps())
    ]
    return _hash_text(repr([gates, as_float(program.scale), program.mixture.size, test.parts]))


def _hash_text(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _format_call(key: Mapping[str, Any]) -> str:
    """What 50dbf2d wrote. A ``LookupError`` says that the key does not hold enough for that."""
    fields = dict(key)
    constructor, theory = fields.pop("constructor"), fields.pop("theory")
    fields.pop("braid", None)
    options = {x: repr(fields.pop(x)) for x in _DEFAULTS if x in fields}
    options = {x: text for x, text in options.items() if text != repr(_DEFAULTS[x])}
    is_canonical = fields.pop("canonical", False)
    if is_canonical and "summands" not in fields["g"]:
        options["framing"] = "'canonical'"
    elif is_canonical:
        raise LookupError("it had several texts for this call")
    if theory is not None and not _format_theory(theory):
        raise LookupError("it named this theory by a digest")
    parts = [_format_value(value) for value in fields.values()]
    if constructor != "coefficient_test":
        parts.insert(0, _format_theory(theory))
    elif theory is not None:
        options["theory"] = _format_theory(theory)
    parts += [f"{name}={text}" for name, text in sorted(options.items())]
    text = f"{constructor}({', '.join(parts)})"
    return (
        text if len(text) <= _MAX_TEXT_LENGTH else f"{text[:_MAX_TEXT_LENGTH]}… #{_hash_text(text)}"
    )


def _format_theory(theory: Mapping[str, Any]) -> str:
    """Empty where we cannot be sure of it."""
    if "name" in theory:
        return f"Anyons({theory['name']!r})"
    if not (isinstance(theory.get("N"), int) and isinstance(theory["root"], int)):
        return ""
    root = "" if theory["root"] == 1 else f", root={theory['root']}"
    return f"{_THEORIES[theory['kind']]}({theory['N']}{root})"


def _format_value(value: Any) -> str:
    match value:
        case {"matrix": entries}:
            return _format_value(entries)
        case {"word": word}:
            return str(word)
        case {"pd_code": code}:
            return f"Link({_format_value(code)})"
        case {"summands": names}:
            return f"Manifold({' # '.join(names)!r})"
        case list():
            return f"[{','.join(map(_format_value, value))}]"
        case int() | str():
            return str(value)
    raise LookupError("it wrote a skein element as Python prints fractions")


def _match_by_simulation(test: RequestedTest, store: RunDirectory) -> Match:
    record, program = store.estimates[""], test.program()
    scoring = record.scoring
    if (scoring.states, scoring.parts) != (program.mixture.size, test.parts):
        return Match.NO
    scale = as_float(program.scale)
    same_scale = bool(np.isclose(scoring.scale, scale, rtol=1e-12, atol=0))
    stored = read_stored_gates(store.get_path(""), record)
    match = Match.YES if stored else Match.MAYBE
    for state, (gates, width) in itertools.islice(stored.items(), _MAX_STATES):
        own = exported(program.steps(state))
        if same_scale and list(map(str, gates)) == list(map(str, own)):
            continue
        if max(width, program.width) > _MAX_QUBITS:
            return Match.MAYBE
        theirs, ours = _simulate_gates(gates, width), _simulate_gates(own, program.width)
        gap = scoring.scale * _compute_mean(theirs) - scale * _compute_mean(ours)
        if abs(gap) > 1e-8 * max(scale, scoring.scale):
            return Match.NO
        # A global phase is not exported. Two tests may have one value, but hardly one state.
        if not same_scale or width != program.width or abs(np.vdot(theirs, ours)) < 1 - 1e-10:
            match = Match.MAYBE
    if match is Match.YES and scoring.states > min(len(stored), _MAX_STATES):
        return Match.MAYBE  # it may differ on another initial state
    return match


def _simulate_gates(gates: list[QasmGate], width: int) -> NDArray[np.complex128]:
    start = np.zeros((1, 2**width), complex)
    start[0, 0] = 1
    state = State(start, [tuple(range(width))])
    simulate([gate.as_step() for gate in gates], state)
    return np.ravel(state.arranged(range(width)))


def _compute_mean(state: NDArray[np.complex128]) -> complex:
    """⟨X⟩ + i⟨Y⟩ of the control, which is the highest bit."""
    where_zero, where_one = np.split(state, 2)
    return complex(2 * np.vdot(where_zero, where_one))
