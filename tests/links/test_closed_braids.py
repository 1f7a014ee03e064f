"""The Jones test with a path drawn for each circuit, and the error bound under their weights."""

import copy
import csv
import json
import pickle
import random

import numpy as np
import pytest
from dense import close
from shadow import LINKS, random_braid

import pl_torus as pt
from pl_torus.backends.driver import Elsewhere
from pl_torus.backends.job_store import CircuitResult
from pl_torus.circuits.program import Stratum
from pl_torus.classical.numbers.confidence import unevenness
from pl_torus.cli import main
from pl_torus.estimation.mitigation import sampled_estimate
from pl_torus.estimation.rounds import Variants
from pl_torus.estimation.runs.estimate_record import EstimateRecord, Scoring
from pl_torus.estimation.sampling import Request, Sampler

braid = pt.Link.from_braid
FIBONACCI, KNOT = pt.SO3(5), braid([1, -2, 3, 1, 1, -2, 3])


def sampled(theory, link, colours=None):
    return pt.jones_test(theory, link, colours, mixed_state="sampled")


@pytest.mark.parametrize(
    "theory",
    [
        *(pt.SO3(N, root=root) for N in (5, 7) for root in (1, -1, N + 1)),
        *(pt.SU2(N, root=root) for N in (3, 4, 5, 6) for root in (1, 2 * N - 1)),
        pt.SU2(6, root=5),
    ],
    ids=str,
)
def test_random_braids(theory):
    rng, step = random.Random(str(theory)), 1 + isinstance(theory, pt.SO3)
    for _ in range(6):
        link = braid(random_braid(rng, rng.randint(2, 5), rng.randint(0, 10)))
        colour = rng.randrange(0, theory.N - 1, step)
        test = sampled(theory, link, colour)
        assert test.estimate("torus.qubit").value == close(pt.jones(theory, link, colour))


def test_a_brick_wall_takes_a_qubit_a_strand_and_three_cnots_a_crossing():
    word = [i * (-1) ** i for layer in range(15) for i in range(1 + layer % 2, 15, 2)]
    test = sampled(FIBONACCI, braid(word))
    found = test.resources()
    assert (len(word), found.qubits) == (105, 15) and found.cnots <= 350
    assert test.scale == close(((1 + 5**0.5) / 2) ** 14)


def test_a_hundred_strands_with_no_list_of_paths(tmp_path):
    test = sampled(FIBONACCI, braid([*range(1, 100)] * 3))
    found = test.resources(epsilon=1.0)
    assert found.qubits == 100 and found.cnots < 3 * 297 + 200 and found.shots > 10**40
    assert test.export(tmp_path / "run", shots=6, seed=0).circuits == 6


def test_paths_are_drawn_by_their_weights():
    theory, draw = pt.SU2(8), random.Random(0)
    mixture = sampled(theory, braid([1, 2, 3]))._program.mixture
    weights = np.array(list(pt.Braiding.paths(theory, 4).values()))
    counts = np.bincount([Variants.of(mixture, 1).drawn(draw) for _ in range(40_000)])
    assert counts / 40_000 == pytest.approx(weights / weights.sum(), abs=0.01)


@pytest.mark.parametrize(
    ("asked", "kept"),
    [({"epsilon": 0.2}, 1), ({"shots": 30}, 1), ({"shots": 300}, 1), ({"epsilon": 0.2}, 0.7)],
)
def test_the_bound_covers_over_seeds(asked, kept):
    """Each path's mean is chosen to follow its weight, which is the worst case for a plain mean."""
    program = sampled(pt.SU2(9), braid([1, 2, 3, 4]))._program
    weights = np.array(program.mixture.weights)
    means = np.where(weights > weights.mean(), 0.6, -0.6)
    truth, misses = program.scale * (weights @ means) * (1 + 1j), 0
    request = Request(asked.get("epsilon"), 0.1, asked.get("shots"), "none")
    sampler = Sampler(program, ("real", "imag"), Elsewhere(), request)
    for seed in range(300):
        rng, stage = np.random.default_rng(seed), []
        for each in sampler._rounds:
            for kind, state in list(each.variants(sampler._variants, rng)) * each.repeats:
                stage.append(reading := CircuitResult(kind, state, each.shots, not each.is_pass))
                if rng.random() < kept:
                    reading.zeros = rng.binomial(each.shots, (1 + means[state]) / 2)
                    reading.ones = each.shots - reading.zeros
        found = sampled_estimate(EstimateRecord(sampler.scoring, [stage]))
        misses += abs(found.value - truth) > found.error
        assert kept < 1 or found.error <= asked.get("epsilon", np.inf)
    assert misses <= 30


def test_a_stratum_with_no_counts_could_be_anything():
    strata = Stratum(1, 0.6), Stratum(1, 0.4)
    scoring = Scoring("sampling", ("real",), "none", 2, 1.0, 0.05, None, strata)
    stage = [CircuitResult("real", 0, 10**6, zeros=10**6), CircuitResult("real", 1, 10**6)]
    found = sampled_estimate(EstimateRecord(scoring, [stage]))
    assert all(abs(found.value - (0.6 + 0.4 * lost)) <= found.error for lost in (-1, 1))


def test_shots_out_of_proportion_widen_the_bound():
    assert unevenness([10_000, 10_000], [0.5005, 0.4995]) == close(0.002)
    assert unevenness([100, 100], [0.7, 0.3]) is None


def test_real_circuits_cover_too_and_take_hardly_more_shots():
    test, z = sampled(FIBONACCI, KNOT), pt.jones(FIBONACCI, KNOT)
    found = [test.estimate("torus.qubit", epsilon=0.2, seed=seed) for seed in range(30)]
    assert sum(abs(x.value - z) > x.error for x in found) <= 3
    assert abs(np.mean([x.value for x in found]) - z) < 0.05
    plan = test.plan(epsilon=0.2)
    assert plan.circuits == 10 and plan.shots < 1.1 * test.resources(epsilon=0.2).shots


def test_it_is_a_test_like_any_other(tmp_path):
    test, z = sampled(FIBONACCI, KNOT), pt.jones(FIBONACCI, KNOT)
    assert test.scale * complex(*test.qnode("default.qubit")()) == close(z)
    assert abs(test.scale * complex(*test.qnode(shots=50_000, seed=0)()) - z) < 0.1
    assert test.estimate("default.mixed", mitigation="mirror").value == close(z)
    assert pickle.loads(pickle.dumps(test)).to_qasm(state=3) == test.to_qasm(state=3)
    for options in (
        {"epsilon": 0.3, "record": tmp_path / "run"},
        {"epsilon": 0.5, "mitigation": "readout"},
        {"device": "noisy", "shots": 400_000, "mitigation": "mirror"},
    ):
        estimate = test.estimate(seed=0, progress=False, **options)
        assert abs(estimate.value - z) <= estimate.error < 0.6
    again = test.estimate(seed=0, epsilon=0.3, record=tmp_path / "run")
    assert again == pt.score(tmp_path / "run")
    manifest = json.loads((tmp_path / "run/run.json").read_text())
    manifest["estimates"][""]["scoring"]["strata"][0][1] = 0.9
    (tmp_path / "run/run.json").write_text(json.dumps(manifest))
    with pytest.raises(ValueError, match="do not add up"):
        pt.score(tmp_path / "run")


def test_an_export_that_qiskit_runs(tmp_path):
    from qiskit import qasm2, quantum_info

    sampled(FIBONACCI, KNOT).export(tmp_path, shots=10**7, seed=0)
    counts = {}
    with (tmp_path / "counts.csv").open() as file:
        for row in csv.DictReader(file):
            circuit = qasm2.load(tmp_path / row["file"]).remove_final_measurements(inplace=False)
            zeros = round(
                quantum_info.Statevector(circuit).probabilities([0])[0] * int(row["shots"])
            )
            counts[row["file"]] = {"0": zeros, "1": int(row["shots"]) - zeros}
    assert pt.score(tmp_path, counts).value == pytest.approx(pt.jones(FIBONACCI, KNOT), abs=1e-4)


def test_a_link_remembers_its_braid():
    for link in (-KNOT, pt.Link(KNOT), copy.deepcopy(-KNOT), pickle.loads(pickle.dumps(KNOT))):
        assert sampled(FIBONACCI, link).estimate().value == close(pt.jones(FIBONACCI, link))
    with pytest.raises(ValueError, match="closed braid of one colour, and this link was not"):
        sampled(FIBONACCI, LINKS["4_1"])
    with pytest.raises(ValueError, match=r"closed braid of one colour; got the colours \[1, 2\]"):
        sampled(pt.SU2(5), braid([1, 1]), [1, 2])


def test_the_command_line(capsys):
    line = "jones --braid 1,-2,3,-4,1,-2,3,-4 --theory so3 -N 5 --mixed-state sampled"
    assert main(f"{line} --device lightning.qubit --epsilon 0.2 --seed 0 --json".split()) == 0
    found = json.loads(capsys.readouterr().out)
    assert abs(found["estimate"]["re"] - found["re"]) <= found["estimate"]["error"] <= 0.2
    assert found["estimate"]["qubits"] == 5
