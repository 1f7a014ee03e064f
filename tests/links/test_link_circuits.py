"""The circuits of links and surgeries, against the classical sum."""

import json
import pickle
import random

import pennylane as qml
import pytest
from dense import close
from shadow import LINKS, REFERENCE, random_braid, random_slope, theory_of

import pl_torus as pt
from pl_torus.circuits.links import gates
from pl_torus.circuits.links.compiler import for_surgeries
from pl_torus.classical.links.kernels import crossing
from pl_torus.cli import main
from pl_torus.synthesis.block import operations
from pl_torus.synthesis.links.amplitudes import Amplitudes
from pl_torus.synthesis.links.faces import OUTSIDE, ColourRegister, Stage
from pl_torus.topology.links.plat import Cup, plat_of

braid = pt.Link.from_braid
FIGURE_EIGHT = braid([1, -2, 1, -2])
WEEKS = LINKS["L5a1"].surgery(-5, "-5/2")
THEORIES = [
    *(pt.SU2(N, root=root) for N in (3, 4, 5, 6) for root in (1, -1, 2 * N + 1)),
    *(pt.SU2(N, root=root) for N in (4, 6) for root in (N - 1, N + 1)),
    *(pt.SO3(N, root=root) for N in (5, 7) for root in (1, -1, N - 1, N + 1)),
]


def measured(test, device="lightning.qubit"):
    return test.estimate(device).value


def random_link(rng):
    """From a table, or as the bare code of a braid, which may have kinks and split parts."""
    if rng.random() < 0.3:
        link = rng.choice(list(LINKS.values()))
        return rng.choice([link, -link])
    code = braid(random_braid(rng, rng.randint(2, 4), rng.randint(2, 14))).pd_code
    return pt.Link(rng.sample(code, len(code)))


@pytest.mark.parametrize("theory", THEORIES, ids=str)
def test_random_links_and_colours(theory):
    rng, step = random.Random(str(theory)), 1 + isinstance(theory, pt.SO3)
    for _ in range(12):
        link = random_link(rng)
        colours = [rng.randrange(0, theory.N - 1, step) for _ in range(link.num_components)]
        test = pt.jones_test(theory, link, colours)
        assert measured(test, "torus.qubit") == close(pt.jones(theory, link, colours))


@pytest.mark.parametrize("theory", THEORIES, ids=str)
def test_random_surgeries(theory):
    rng, count = random.Random(str(theory)), 0
    while count < 4:
        link = random_link(rng)
        manifold = link.surgery(*(random_slope(rng) for _ in range(link.num_components)))
        test = pt.manifold_test(theory, manifold)
        if test._least_qubits <= 10:
            assert measured(test, "torus.qubit") == close(pt.wrt(theory, manifold))
            count += 1


def test_the_reference_values_come_from_the_circuit(monkeypatch):
    monkeypatch.setattr(crossing, "colourings", None)
    for row in REFERENCE["jones"]:
        test = pt.jones_test(theory_of(row), LINKS[row["link"]], row["colours"])
        assert measured(test, "torus.qubit") == close(complex(*row["value"]))
    for row in REFERENCE["surgeries"][:9]:
        test = pt.manifold_test(theory_of(row), LINKS[row["link"]].surgery(*row["slopes"]))
        assert measured(test, "torus.qubit") == close(complex(*row["Z"]))


def test_wide_links_with_cups_inside_each_other():
    rng = random.Random(0)
    for theory, colours in ((pt.SO3(5), None), (pt.SU2(7), 1), (pt.SU2(2**70), 1)):
        link = braid([rng.choice([1, -2, 3, -4]) for _ in range(40)])
        test = pt.jones_test(theory, link, colours)
        assert measured(test, "torus.qubit") == close(pt.jones(theory, link, colours))


def test_a_cup_is_not_taken_for_a_row():
    """With every colour known, the two can have the same faces, position and number."""
    code = (
        "X9,1,10,8 X1,11,2,10 X11,3,12,2 X3,22,4,23 X15,4,16,5 X5,16,6,17 X21,6,22,7 X7,9,8,28 "
        "X23,13,24,12 X13,18,14,19 X17,14,18,15 X26,20,27,19 X20,26,21,25 X24,27,25,28"
    )
    manifold = pt.Link(code).surgery("5/4", "1/2")
    assert measured(pt.manifold_test(pt.SU2(4), manifold)) == close(0.5j)


def test_a_cap_takes_nothing_from_a_colour_that_its_other_side_lacks():
    """The left face has the colour 1 and the right one 3, so they cannot be joined."""
    left, inner, right, strand = (
        ColourRegister(wires, 0, ((0, colours),))
        for wires, colours in (((1,), (1, 3)), ((2,), (2, 4)), ((3,), (3, 5)), ((), (1,)))
    )
    stage = Stage(left, right, inner, OUTSIDE, strand, strand, (strand,), targets=(2, 4))
    steps = gates.cap(stage, Amplitudes(pt.SU2(9), 5))
    matrix = qml.matrix(qml.tape.QuantumScript(operations(steps)), range(5))
    assert matrix[0b10000, 0b10000] == close(0) and abs(matrix[0b11000, 0b11000]) > 0.5


def test_connected_sums_and_plain_cases():
    theory = pt.SU2(5)
    for manifold in (
        f"{FIGURE_EIGHT.surgery(2)} # L(3,1) # S3 # -{LINKS['K3a1'].surgery(1)}",
        LINKS["L5a1"].surgery("1/0", "7/2"),
        braid([2, -2]).surgery(3, 0, 4),
    ):
        assert measured(pt.manifold_test(theory, manifold)) == close(pt.wrt(theory, manifold))
    assert measured(pt.jones_test(theory, [], 2)) == close(1)
    assert measured(pt.jones_test(theory, FIGURE_EIGHT, 0)) == close(1)


@pytest.mark.parametrize("theory", [pt.SO3(5), pt.SU2(4), pt.SU2(5, root=-1)], ids=str)
def test_plumbings_of_spheres_and_their_sums(theory):
    rng = random.Random(str(theory))
    names = ["L(3,1) # L(5,2)", "Sigma(2,3,5)", "-Sigma(2,3,7) # S2 x S1", "S3 # S3"]
    names += ["SFS [S2: (2,1) (4,1) (4,-3)] # RP3", "SFS [S2: (2,1) (3,2) (17,-12) (5,1)]"]
    for _ in range(6):
        edges = [(rng.randrange(i), i, rng.choice([1, -1])) for i in range(1, 6)]
        names.append(pt.Manifold.plumbing([rng.randint(-3, 3) for _ in range(6)], edges))
    for name in names:
        test = pt.manifold_test(theory, name)
        assert test._least_qubits > 17 or measured(test) == close(pt.wrt(theory, name))
    assert "graph" in pt.manifold_test(theory, "Sigma(2,3,5)").resources().classical


def test_a_names_link_is_chosen_by_its_circuit():
    theory = pt.SO3(5)
    weeks, given = (pt.manifold_test(theory, x) for x in ("m003(-3,1)", WEEKS))
    assert len(weeks.wires) <= len(given.wires) == 4 and weeks.scale <= given.scale + 1e-9
    gains = []
    for name in ("m006(3,1)", "-m007(4,1)", "m019(3,2)"):
        [piece] = pt.Manifold(name)._pieces
        test = pt.manifold_test(theory, name)
        assert measured(test, "torus.qubit") == close(pt.wrt(theory, name))
        gains.append(for_surgeries(theory, [piece]).build().scale / test.scale)
    assert max(gains) > 1.2


def test_the_short_crossing_serves_the_default_circuit():
    word = [i * (-1) ** i for layer in range(15) for i in range(1 + layer % 2, 15, 2)]
    test = pt.jones_test(pt.SO3(5), braid(word))
    assert test.resources().cnots < 460


def test_the_circuits_are_small():
    knot, weeks = pt.jones_test(pt.SU2(5), FIGURE_EIGHT), pt.manifold_test(pt.SO3(5), WEEKS)
    assert knot.resources().cnots <= 20 and knot.scale == close((1 + 5**0.5) / 2)
    assert weeks.resources().qubits <= 6 and weeks.resources().cnots <= 100
    assert measured(weeks) == pytest.approx(0.587785 + 0.809017j, abs=1e-6)
    bridges = {"K3a1": 2, "4_1": 2, "5_2": 2, "6_2": 2, "8_19": 3, "L5a1": 2, "L6a4": 3}
    for name, cups in bridges.items():
        assert sum(isinstance(x, Cup) for x in plat_of(LINKS[name]._diagram)) == cups


def test_it_is_a_test_like_any_other(tmp_path):
    test, z = pt.manifold_test(pt.SO3(5), WEEKS), pt.wrt(pt.SO3(5), WEEKS)
    assert test.scale * complex(*test.qnode("default.qubit")()) == close(z)
    assert "Cross(" in qml.draw(test.qnode("torus.qubit"), level="top")()
    assert measured(pickle.loads(pickle.dumps(test))) == close(z)
    assert "coloured sum" in test.resources().classical
    for options in (
        {"epsilon": 0.1, "record": tmp_path / "run"},
        {"epsilon": 0.05, "method": "qae"},
        {"device": "noisy", "shots": 40_000, "mitigation": "mirror"},
    ):
        estimate = test.estimate(seed=0, progress=False, **options)
        assert abs(estimate.value - z) <= estimate.error < 0.5
    assert abs(pt.score(tmp_path / "run").value - z) < 0.1
    assert pt.sweep([WEEKS], [5], theory="so3", device="lightning.qubit").rows[0].value == close(z)


def test_the_qasm_in_qiskit():
    from qiskit import qasm2, quantum_info

    cases = [(pt.manifold_test(pt.SO3(5), WEEKS), pt.wrt(pt.SO3(5), WEEKS))]
    for link, colours in ((LINKS["L5a1"], [2, 3]), (LINKS["8_20"], 1), (LINKS["L6a4"], [1, 2, 1])):
        cases.append((pt.jones_test(pt.SU2(7), link, colours), pt.jones(pt.SU2(7), link, colours)))
    for test, expected in cases:
        means = []
        for part in ("real", "imag"):
            circuit = qasm2.loads(test.to_qasm(part))
            assert circuit.count_ops()["cx"] == test.resources().cnots
            circuit.remove_final_measurements()
            zero, one = quantum_info.Statevector(circuit).probabilities([0])
            means.append(zero - one)
        assert test.scale * complex(*means) == close(expected)


def test_cnots_go_with_the_crossings():
    letters = [i if i % 2 else -i for i in range(1, 30)]
    counts = []
    for length in (200, 2000):
        rng = random.Random(0)
        test = pt.jones_test(pt.SO3(5), braid(rng.choices(letters, k=length)))
        counts.append(test.to_qasm().count("cx "))
        assert len(test.wires) < 90
    assert 2 * 200 < counts[0] < 8 * 200 and 2 * 2000 < counts[1] < 8 * 2000


def test_refusals(monkeypatch):
    for theory in (pt.SU2(5, root=3), pt.SO3(7, root=2)):
        with pytest.raises(ValueError, match=f"not unitary at the root {theory.root} of S"):
            pt.jones_test(theory, FIGURE_EIGHT)
        with pytest.raises(ValueError, match="not unitary"):
            pt.manifold_test(theory, WEEKS)
    with pytest.raises(TypeError, match="SU2 or SO3"):
        pt.manifold_test(pt.Anyons("Ising"), WEEKS)
    with pytest.raises(ValueError, match="one circuit"):
        pt.manifold_test(pt.SO3(5), WEEKS, compiled=False)
    with pytest.raises(ValueError, match="no circuit"):
        pt.manifold_test(pt.SO3(5), f"{WEEKS} # T3")
    monkeypatch.setattr(gates, "cup", None)
    for make in (
        lambda: pt.manifold_test(pt.SU2(301), WEEKS),
        lambda: pt.manifold_test(pt.SU2(10**20), WEEKS),
        lambda: pt.jones_test(pt.SU2(10**20), FIGURE_EIGHT, 10**12),
        lambda: pt.jones_test(pt.SU2(101), LINKS["8_19"], 50),
    ):
        with pytest.raises(pt.LimitError, match="building this circuit"):
            make()
    wide = braid([i if i % 2 else -i for i in range(1, 30)] * 40)
    with pytest.raises(pt.LimitError, match=r"simulating at least.*fewer strands"):
        pt.jones_test(pt.SO3(5), wide).estimate()


def test_the_command_line(capsys, tmp_path):
    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    options = "--device", "lightning.qubit", "--epsilon", 0.1, "--seed", 0
    found = run("jones", "--braid", "1,-2,1,-2", "-N", 5, *options)
    assert abs(found["estimate"]["re"] - found["re"]) <= found["estimate"]["error"] <= 0.1
    assert run("resources", WEEKS, "--theory", "so3", "-N", 5)["qubits"] <= 6
    # The circuit is exported even where the classical sum is out of reach.
    word = ",".join([str(i if i % 2 else -i) for i in range(1, 30)] * 30)
    found = run("jones", "--braid", word, "--theory", "so3", "-N", 5, "--export", tmp_path / "run")
    assert found["re"] is None and found["export"]["circuits"] == 2
