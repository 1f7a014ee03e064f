"""From a run's folder to its result."""

from .._support.notices import warn
from ..classical.numbers.estimates import Estimate
from .amplitude import amplitude_estimate
from .benchmark.report import Report, report_of
from .mitigation import sampled_estimate
from .runs.counts import CountsByFile, enter_counts
from .runs.counts_merge import merge_counts, warn_about_merge
from .runs.directory import Directory, to_path
from .runs.estimate_record import EstimateRecord
from .runs.manifest import read_manifest


def score(folder: Directory, counts: CountsByFile | None = None) -> Estimate | Report:
    """The result of a run that was exported or recorded, whoever ran its circuits.

    Args:
        folder: as written by :meth:`HadamardTest.export`, by ``record=``, or by
            :func:`benchmark`. Nothing in it is changed.
        counts: maps the name of a circuit's file to the outcomes of its control, as in
            ``{"real.qasm": {"0": 512, "1": 488}}``. With ``mitigation="verified"`` an outcome has
            every qubit, with q[0] last as in Qiskit. Other circuits keep the counts that the
            folder has for them, on record or typed into its ``counts.csv``.

    Returns:
        An :class:`Estimate`, or the report of a benchmark. Circuits with no counts, or with fewer
        shots than were planned, widen the error, and a warning says so.

    Raises:
        ValueError: if the folder holds no run, if it has no counts at all, or if some counts are
            impossible. The message names the row.
        AccuracyError: if a phase drift leaves the sign of a mitigated value unknown.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     plan = pt.coefficient_test([1, 1], 0).export(folder, shots=1000)
    ...     print(pt.score(folder, {"real.qasm": {"0": 750, "1": 250}}))
    2.000000 ± 0.256 (95% confidence, 1000 shots); the error bar is shot noise alone
    """
    return score_and_wholeness(folder, counts)[0]


def score_and_wholeness(
    folder: Directory, counts: CountsByFile | None = None
) -> tuple[Estimate | Report, bool]:
    """The result, and whether every circuit has all its counts."""
    store = read_manifest(to_path(folder))
    circuits = store.circuits
    warn_about_merge(store, merge_counts(store), is_resuming=False)
    if counts is not None:
        enter_counts(counts, circuits, to_path(folder), store.reads_all)
    if not any(circuit.has_counts for circuit in circuits.values()):
        raise ValueError(
            f"the run in {folder} has no counts yet; fill in the columns zeros and ones of its "
            "counts.csv, or pass the counts"
        )
    if claimed := [file for file in store.claims if not circuits[file].has_counts]:
        warn(
            f"counts.csv gives {claimed[0]} a job that the record does not have, so that row is "
            "not used; repeat the call, which asks the provider whose job it is"
        )
    short = [x for x in circuits.values() if x.measured_shots < x.shots]
    if short:
        warn(
            f"{len(short)} of the {len(circuits)} circuits lack counts, so the error is wider than "
            f"was planned; the first is {short[0].file}, with {short[0].measured_shots} of its "
            f"{short[0].shots} shots",
            RuntimeWarning,
        )
    if store.rungs:
        return report_of(store), not short
    return estimate_of(store.estimates[""]), not short


def estimate_of(record: EstimateRecord) -> Estimate:
    if record.scoring.method == "qae":
        return amplitude_estimate(record)
    return sampled_estimate(record)
