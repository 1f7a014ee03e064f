"""The mirror under a drift of phase, and with every qubit read."""

import csv
import json
import math
import random
import re
from statistics import NormalDist

import numpy as np
import pytest
from dense import close
from scipy.special import erfcx

import pl_torus as pt
from pl_torus.classical.numbers.confidence import radius
from pl_torus.cli import main
from pl_torus.estimation.means import Mean, error_of
from pl_torus.estimation.small_variance import dropped_factor, radius_by_spread, tail_bound

THEORY, braid = pt.SO3(5), pt.Link.from_braid
KNOT = braid([1, 3, -2, 4, -1, 3, -2, -4, 1, -3])
SAMPLED, TRUTH = pt.jones_test(THEORY, KNOT, mixed_state="sampled"), pt.jones(THEORY, KNOT)


def model(folder, **noise):
    lines = [f"noise.{key} = {value}" for key, value in noise.items()]
    (path := folder / "model.toml").write_text("\n".join(['device = "default.mixed"', *lines]))
    return path


@pytest.mark.parametrize("mitigation", ["mirror", "verified"])
def test_a_drift_is_turned_back(mitigation, tmp_path):
    found = SAMPLED.estimate(model(tmp_path, drift=0.02, two_qubit=0.001), mitigation=mitigation)
    assert (
        abs(found.value - TRUTH) < abs(found.raw - TRUTH) / 3 and abs(found.raw / TRUTH - 1) > 0.2
    )


def test_drift_must_be_an_angle(tmp_path):
    with pytest.raises(ValueError, match="an angle"):
        pt.Backend(model(tmp_path, drift=4))


def exported_counts(folder, means):
    counts = {}
    for row in csv.DictReader((folder / "counts.csv").read_text().splitlines()):
        kind, shots = row["file"].removesuffix(".qasm"), int(row["shots"])
        kind = re.sub(r"_\d+$", "", kind)
        default = None if not kind.startswith("prefix") else 0 if "imag" in kind else 1
        mean = means.get(kind.removesuffix("_flipped"), default)
        if mean is not None:
            zeros = round(shots * (1 + (-mean if "flipped" in kind else mean)) / 2)
            counts[row["file"]] = {"0": zeros, "1": shots - zeros}
    return counts


def test_the_complex_root_and_counts_that_lack_it(tmp_path):
    test = pt.jones_test(THEORY, braid([1, 1, 1]))
    test.export(tmp_path, shots=10**7, mitigation="mirror")
    means = {"real": 0.3, "imag": 0.2, "blank": 0.9, "mirror": 0.4}
    found = pt.score(tmp_path, exported_counts(tmp_path, means | {"mirror_imag": 0.3}))
    assert found.normalized == close((0.3 + 0.2j) / (0.9 * (0.4 + 0.3j)) ** 0.5)
    with pytest.warns(RuntimeWarning, match="lack counts"):
        assert pt.score(tmp_path, exported_counts(tmp_path, means)).normalized == close(
            0.5 + 1j / 3
        )
    with pytest.raises(pt.AccuracyError, match="sign"):
        pt.score(tmp_path, exported_counts(tmp_path, means | {"mirror": -0.4, "mirror_imag": 0}))


@pytest.mark.parametrize("angle", [0.5, 1.9, 2.3, 2 * math.pi, 4 * math.pi + 0.3, 8 * math.pi])
def test_wrapped_mirror_phase_is_detected(angle, tmp_path):
    pt.jones_test(pt.SU2(5), braid([1, -2] * 14)).export(tmp_path, shots=10**6, mitigation="mirror")
    signals = {f"prefix{level}": 0.9 * np.exp(1j * angle / 2**level) for level in range(1, 9)}
    signals["mirror"], value = 0.64 * np.exp(1j * angle), 0.8 * np.exp(0.5j * angle) * 0.5j
    means = {"real": value.real, "imag": value.imag, "blank": 1}
    for kind, signal in signals.items():
        means |= {kind: signal.real, f"{kind}_imag": signal.imag}
    counts = exported_counts(tmp_path, means)
    if angle > 2 * math.pi / 3:
        with pytest.raises(pt.AccuracyError, match="sign"):
            pt.score(tmp_path, counts)
        return
    assert pt.score(tmp_path, counts).normalized == close(0.5j, 1e-3)
    with pytest.warns(RuntimeWarning, match="lack counts"):
        partial = pt.score(tmp_path, {x: y for x, y in counts.items() if "prefix1" not in x})
    assert not partial.complete and partial.error >= 2 * abs(partial.value)


@pytest.mark.parametrize("drift", [0.05, 0.1])
def test_drift_that_wraps_the_mirror_raises(drift, tmp_path):
    test = pt.jones_test(pt.SU2(5), braid([1, -2] * 14))
    with pytest.raises(pt.AccuracyError, match="phase drift"):
        test.estimate(model(tmp_path, drift=drift), shots=10**5, seed=0, mitigation="mirror")


def test_prefix_mirrors_stay_within_the_shots(tmp_path):
    profile = model(tmp_path, drift=0.01)
    assert 99_000 < SAMPLED.plan(profile, shots=10**5, mitigation="mirror").shots <= 10**5
    with pytest.raises(ValueError, match="shots must be at least"):
        SAMPLED.plan(profile, shots=200, mitigation="mirror")


def test_a_stored_run_goes_on_without_the_new_circuits(tmp_path):
    test, call = pt.jones_test(THEORY, braid([1, 1, 1])), {"epsilon": 0.3, "mitigation": "mirror"}
    test.estimate(**call, seed=1, record=tmp_path)
    stored = json.loads((tmp_path / "run.json").read_text())
    estimate = stored["estimates"][""]
    del estimate["scoring"]["reads_phase"]
    estimate["stages"] = [[row for row in estimate["stages"][0] if row[1] != "mirror_imag"]]
    stored["sent"] = {row[0]: stored["sent"][row[0]] for row in estimate["stages"][0]}
    for path in tmp_path.iterdir():
        if path.name not in stored["sent"]:
            path.unlink()
    (tmp_path / "run.json").write_text(json.dumps(stored))
    with pytest.warns(UserWarning, match="restored from run.json"):
        found = test.estimate(**call, seed=1, record=tmp_path)
    assert found.complete and found.error <= 0.3 and not list(tmp_path.glob("mirror_imag*"))


@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit", "torus.qubit"])
def test_reading_every_qubit_keeps_the_value(device):
    surgery = braid([1, -2, 1, -2]).surgery(3)
    tests = [SAMPLED, pt.jones_test(THEORY, KNOT), pt.manifold_test(THEORY, surgery)]
    for test, truth in zip(tests, [TRUTH, TRUTH, pt.wrt(THEORY, surgery)], strict=True):
        assert test.estimate(device, mitigation="verified").value == close(truth)
        found = test.estimate(device, mitigation="verified", shots=50_000, seed=1)
        assert abs(found.value - truth) <= found.error < 0.07 * test.scale


def test_epsilon_is_reached_and_covered():
    for seed in range(4):
        found = SAMPLED.estimate(epsilon=0.2, mitigation="verified", seed=seed)
        assert abs(found.value - TRUTH) <= found.error <= 0.2 and found.complete


@pytest.mark.parametrize("chances", [(0.2, 0.1), (0.01, 0.001), (0.9, 0.02), (0.5, 0.5)])
@pytest.mark.parametrize("shots", [30, 20_000])
def test_the_bound_covers(chances, shots):
    plus, minus = chances
    draws = np.random.default_rng(0).multinomial(shots, [plus, minus, 1 - plus - minus], (1000, 2))
    missed = 0
    for pair in draws / shots:
        means = [Mean(a - b, shots, square=a + b, weight=1 / shots) for a, b, _ in pair]
        missed += math.hypot(*(x.value - plus + minus for x in means)) > error_of(means, 0.1)
    assert missed <= 100


def test_the_bound_uses_the_smaller_variance():
    assert radius_by_spread([0.3, 0.3], 1e-5, 0.03) < 0.58 * radius(10**5, 0.03, 2)


def test_other_tests_are_refused():
    for test in (pt.trace_test(THEORY, "RL"), pt.manifold_test(THEORY, "L(3,1)")):
        with pytest.raises(ValueError, match="do not return to 0"):
            test.estimate(shots=1000, mitigation="verified")


def test_an_export_is_scored_from_qiskits_bit_strings(tmp_path):
    qasm2 = pytest.importorskip("qiskit.qasm2")
    test, primitives = pt.jones_test(THEORY, KNOT), pytest.importorskip("qiskit.primitives")
    test.export(tmp_path, shots=10**5, mitigation="verified")
    sampler, counts = primitives.StatevectorSampler(seed=np.random.default_rng(0)), {}
    for path in tmp_path.glob("*.qasm"):
        [result] = sampler.run([qasm2.load(path)], shots=10**4).result()
        counts[path.name] = result.data.c.get_counts()
    found = pt.score(tmp_path, counts)
    assert abs(found.value - TRUTH) <= found.error < abs(TRUTH) / 2
    with pytest.raises(ValueError, match="reads all"):
        pt.score(tmp_path, {"real.qasm": {"0": 5000, "1": 5000}})
    typed = ["file,shots,zeros,ones,others"]
    for name, own in counts.items():
        zeros, ones = (own.get(f"{bit:0{len(test.wires)}}", 0) for bit in (0, 1))
        typed.append(f"{name},,{zeros},{ones},{10**4 - zeros - ones}")
    (tmp_path / "counts.csv").write_text("\n".join(typed))
    assert pt.score(tmp_path).value == found.value
    (tmp_path / "counts.csv").write_text(f"{typed[0]}\nreal.qasm,,100,200,")
    with pytest.raises(ValueError, match="zeros, ones and others"):
        pt.score(tmp_path)


def test_each_wire_is_read_where_the_router_left_it():
    transpiler = pytest.importorskip("qiskit.transpiler")
    import pennylane as qml
    from qiskit.primitives import StatevectorSampler
    from qiskit.providers.fake_provider import GenericBackendV2

    from pl_torus.backends.ibm_routing import router_for

    line = GenericBackendV2(6, coupling_map=transpiler.CouplingMap.from_line(6), seed=0)
    for seed in range(4):
        rng, bits = random.Random(seed), [0, 1, 0, 0, 1]
        gates = [qml.X(1), qml.X(4)]
        for control, target in (rng.sample(range(5), 2) for _ in range(12)):
            gates.append(qml.CNOT([control, target]))
            bits[target] ^= bits[control]
        router = router_for(line, {}, gates, 5)
        other = [qml.X(2), *gates[:2], qml.CNOT([0, 3]), qml.CNOT([2, 0]), qml.CNOT([0, 4])]
        for own, expected in ((gates, bits), (other, [1, 1, 1, 0, 0])):
            circuit = router.circuit([*own, qml.Barrier(0)], range(5))
            [result] = StatevectorSampler().run([circuit], shots=1).result()
            assert result.data.c.get_bitstrings() == ["".join(map(str, expected[::-1]))]


def test_a_sweep(tmp_path, capsys):
    (table := tmp_path / "knots.csv").write_text('braid\n"1,1,1,2,-1,2"\n')
    line = f"sweep {table} --theory so3 -N 5 --device noisy --mitigation verified --shots 50000"
    assert main([*line.split(), "--seed", "1", "--json"]) == 0
    [row] = json.loads(capsys.readouterr().out)["rows"]
    truth = pt.jones(THEORY, braid([1, 1, 1, 2, -1, 2]))
    assert abs(complex(row["re"], row["im"]) - truth) < row["error"] < 0.3
    assert "mitigation=verified" in row["method"]


@pytest.mark.parametrize("parts", [1, 2])
def test_the_bound_tends_to_the_normal_limit(parts):
    quantile = (-NormalDist().inv_cdf(0.025), math.sqrt(-2 * math.log(0.05)))[parts - 1]
    expected = quantile * math.sqrt(0.4 / 10**8)
    assert expected <= radius_by_spread([0.4] * parts, 10**-8, 0.05) <= 1.006 * expected


def exact_errors(rng):
    """Of a sum of shots from a few states: its values, their chances, and its variance."""
    chances, mean, variance = np.ones(1), 0, 0
    for _ in range(rng.randint(1, 3)):
        own = np.array([rng.random() ** rng.choice([1, 8]) for _ in range(3)])
        own, shots = own / own.sum(), rng.choice([1, 10, 300, 1500])
        for _ in range(shots):
            chances = np.convolve(chances, own)
        mean += shots * (own[2] - own[0])
        variance += shots * (own[2] + own[0] - (own[2] - own[0]) ** 2)
    return np.arange(len(chances)) - len(chances) // 2 - mean, chances, variance


def test_the_tail_against_exact_distributions():
    rng, nearest = random.Random(0), 0
    for _ in range(150):
        errors, chances, variance = exact_errors(rng)
        exact = np.cumsum(chances[::-1])[::-1]  # of each error or more
        own = (errors > 1e-6) & (exact > 1e-12)
        for excess in (1, 1.1, 3, 50):
            bound = tail_bound(errors[own] - 1e-9, excess * variance, 2)
            nearest = max(nearest, np.max(exact[own] / bound, initial=0))
    assert 0.85 < nearest <= 1


def test_the_tail_where_the_variance_is_far_below_its_bound():
    """A shot that is 1 in 99 cases of 100, and otherwise −1, is so often 0.02 above its mean."""
    assert tail_bound(np.array([0.019]), 10**4, 2) >= 0.99


@pytest.mark.parametrize("chance", [0.05, 0.5, 0.95])
def test_the_dropped_factor_against_weighted_coins(chance):
    """Weighted by exp(θ S), tosses ±1 are another coin's, so θ and the variance are known."""
    tosses = 10**4
    variance = 4 * tosses * chance * (1 - chance)
    for other in chance + np.linspace(0.001, 0.04, 20):
        theta = math.log(other * (1 - chance) / (chance * (1 - other))) / 2
        spread = math.sqrt(4 * tosses * other * (1 - other))
        expected = erfcx(theta * spread / math.sqrt(2)) / 2 + 2 * 0.56 * 2 / spread
        assert dropped_factor(2 * tosses * (other - chance), variance, variance, 2) >= expected


def test_the_disc_against_exact_distributions():
    rng, nearest = random.Random(1), 0
    for _ in range(40):
        (x, p, first), (y, q, second) = exact_errors(rng), exact_errors(rng)
        x, p, y, q = x[p > 1e-15], p[p > 1e-15], y[q > 1e-15], q[q > 1e-15]
        for delta in (0.5, 0.05, 1e-6):
            is_outside = np.hypot.outer(x, y) > radius_by_spread([first, second], 1, delta)
            nearest = max(nearest, p @ is_outside @ q / delta)
    assert 0.6 < nearest <= 1


def test_the_bound_on_the_variance_covers():
    draws = np.random.default_rng(0).multinomial(500, [0.3, 0.1, 0.6], 1000) / 500
    bounds = [Mean(a - b, square=a + b, weight=1 / 500).spread(0.05) for a, b, _ in draws]
    assert sum(bound < 0.4 - 0.2**2 for bound in bounds) <= 50


def test_the_bound_on_the_variance_allows_for_a_mean_that_came_out_too_large():
    means = np.random.default_rng(0).binomial(500, 0.8, 1000) / 250 - 1
    bounds = [Mean(mean, square=1, weight=1 / 500).spread(0.05) for mean in means]
    assert sum(bound < 1 - 0.6**2 for bound in bounds) <= 50


@pytest.mark.parametrize("lost", ["blank", "mirror"])
def test_a_calibration_whose_disc_holds_zero_rescales_nothing(lost, tmp_path):
    pt.jones_test(THEORY, braid([1, 1, 1])).export(tmp_path, shots=10**5, mitigation="mirror")
    means = {"real": 0.2, "imag": 0.1, "blank": 1, "mirror": 0.5, "mirror_imag": 0, lost: 0.005}
    with pytest.warns(RuntimeWarning, match="no signal"):
        found = pt.score(tmp_path, exported_counts(tmp_path, means))
    assert found.normalized == close(0.2 + 0.1j) and found.error > abs(found.value)


def test_the_error_covers_every_mirror_in_its_disc(tmp_path):
    pt.jones_test(THEORY, braid([1, 1, 1])).export(tmp_path, shots=10**5, mitigation="mirror")
    means = {"real": 0.2, "imag": 0.1, "blank": 1, "mirror": 0.06, "mirror_imag": 0.02}
    found = pt.score(tmp_path, exported_counts(tmp_path, means))
    for turn in np.exp(2j * np.pi * np.arange(12) / 12):
        truth = (0.2 + 0.1j) / (0.06 + 0.02j + turn * radius(20_000, 0.0075, 2)) ** 0.5
        assert abs(truth / found.normalized - 1) <= found.error / abs(found.value)
