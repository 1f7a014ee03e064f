"""The classical engines against dense matrices, the reference data, Regina and each other."""

import cmath
import random

import numpy as np
import pytest
from dense import (
    BUNDLES,
    REFERENCE,
    Dense,
    close,
    matrix_of,
    random_loops,
    random_word,
    reference_case,
    skeins,
)

import pl_torus as pt
from pl_torus.algebra.parity import is_forbidden
from pl_torus.algebra.skein import as_insertions
from pl_torus.classical.dp.monodromy_matrix import monodromy_matrix
from pl_torus.classical.dp.trace import by_dp

THEORIES = [
    *map(pt.SU2, (3, 4, 5, 6, 8, 9, 12, 15, 16)),
    *map(pt.SO3, (3, 5, 7, 9, 15, 27, 45)),
    *map(pt.Weyl, (3, 5, 7, 9, 15)),
]


def dp(engine, theory, g, loops):
    return by_dp(theory, monodromy_matrix(theory, pt.Monodromy(g)), as_insertions(loops), engine)


@pytest.mark.parametrize("method", ["auto", "dp", "gauss"])
def test_reference_values(method):
    for theory, g, loops, z in map(reference_case, REFERENCE):
        assert pt.wrt(theory, g, loops, method=method) == close(z)


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
def test_every_engine_agrees_with_dense_matrices(theory):
    rng, dense = random.Random(repr(theory)), Dense(theory)
    for _ in range(40):
        word, loops = random_word(rng, theory.N), random_loops(rng, theory.N, 4)
        expected, case = close(dense.z(word, loops)), (theory, word, skeins(loops))
        assert pt.wrt(*case, method="gauss") == expected
        assert complex(dp("numpy", *case)) == expected
        assert complex(dp("numba", *case)) == expected
        assert complex(pt.wrt_exact(*case)) == expected


@pytest.mark.parametrize("theory", [pt.SU2(100), pt.SO3(225), pt.Weyl(135)], ids=repr)
@pytest.mark.parametrize("share", [10**9, 10**4])
def test_kernel_on_many_blocks(theory, share, monkeypatch):
    monkeypatch.setattr("pl_torus.classical.dp.trace._SHARE", share)
    rng = random.Random(1)
    for _ in range(10):
        case = theory, random_word(rng, theory.N), skeins(random_loops(rng, theory.N, 8))
        assert complex(dp("numba", *case)) == close(pt.wrt(*case, method="gauss"))


@pytest.mark.parametrize("kept", [0, 2**28])
def test_kernel_on_a_schedule_of_several_parts(kept, monkeypatch):
    monkeypatch.setattr("pl_torus.classical.dp.schedule.SCHEDULE_BYTES", kept)
    wide = pt.Skein({(k, k % 7): 2j / k for k in range(1, 200)})
    case = pt.SO3(1005), "RRL", [(3, 335), wide, (4, 1), pt.Skein({(1, 2): 2j, (5, -7): 1})]
    assert complex(dp("numba", *case)) == close(pt.wrt(*case, method="gauss"))


@pytest.mark.parametrize("theory", [pt.SU2(4), pt.SU2(5), pt.SO3(9), pt.Weyl(5)], ids=repr)
def test_coefficient_table_rebuilds_the_product(theory):
    rng, dense = random.Random(2), Dense(theory)
    for _ in range(10):
        loops = random_loops(rng, theory.N, 4)
        table = pt.coefficient_table(theory, skeins(loops))
        assert table.shape == (theory.modulus,) * 2
        rebuilt = sum(c * dense.e(p, s) for (p, s), c in np.ndenumerate(table))
        assert rebuilt == close(dense.operator("", loops))


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
def test_matrix_elements_against_dense_matrices(theory):
    rng, dense = random.Random(repr(theory)), Dense(theory)
    for _ in range(40):
        word, loops = random_word(rng, theory.N), random_loops(rng, theory.N, 4)
        matrix = dense.operator(word, loops)
        bra, ket = dense.random_entry(rng, matrix)
        got = pt.matrix_element(theory, word, skeins(loops), *map(dense.label, (bra, ket)))
        assert got == close(matrix[bra, ket])


def test_matrix_elements_at_any_size():
    N, j, k = 10**100 + 1, 10**70 + 3, 7**90
    got = pt.matrix_element(pt.SO3(N), "S", [(0, 5)], k, j) * 1e50
    terms = (cmath.exp(-2j * cmath.pi * (2 * k * (j + s) % N / N)) for s in (5, -5))
    assert got == close(-1j * sum(terms))
    assert pt.matrix_element(pt.SU2(3), "I", [(1, 0)] * 301, 2, 2) == close(-1)


def test_stored_turaev_viro_values():
    for bundle in BUNDLES:
        values = {int(N): value for N, value in bundle["turaev_viro"].items()}
        for N, value in values.items():
            assert abs(pt.wrt(pt.SU2(N), pt.Monodromy(bundle["name"]), method="dp")) ** 2 == close(
                value
            )
            if N % 2:
                assert abs(pt.wrt(pt.SO3(N), bundle["matrix"])) ** 2 * values[3] == close(value)


@pytest.mark.parametrize("bundle", BUNDLES[3:12:2], ids=lambda bundle: bundle["name"])
def test_regina_itself(bundle):
    regina = pytest.importorskip("regina")
    manifold = regina.Triangulation3(bundle["isosig"])
    (a, b), (c, d) = bundle["matrix"]
    name = regina.TorusBundle(a, b, c, d).name()
    assert pt.Monodromy(name).homology == str(manifold.homology())
    for N in (5, 9):
        assert abs(pt.wrt(pt.SU2(N), pt.Monodromy(name))) ** 2 == close(
            manifold.turaevViroApprox(N, 1)
        )


@pytest.mark.parametrize(
    "theory", [pt.SU2(6), pt.SO3(9), pt.SU2(2**70), pt.SU2(10**18 + 9), pt.SO3(3**50)], ids=repr
)
def test_z_is_an_invariant_of_the_manifold_with_its_loops(theory):
    rng = random.Random(3)
    for _ in range(15):
        word, h = random_word(rng, theory.N), random_word(rng, 7)
        loops = random_loops(rng, theory.N, 3, weights=())
        z = pt.wrt(theory, word, loops)
        assert pt.wrt(theory, matrix_of(word), loops) == close(z)
        assert pt.wrt(theory, f"(ST)^6 {word} S^4", loops) == close(z)
        moved = [matrix_of(h) @ np.array(loop, object) for loop in loops]
        assert pt.wrt(theory, f"({h}) {word} ({h})^-1", moved) == close(z)
        assert pt.wrt(theory, f"({word})^-1", loops[::-1]) == close(z.conjugate())


def test_weyl_depends_on_the_word():
    words = "T S T^-1 S^-1", "T^2 S T"
    assert pt.Monodromy(words[0]) == pt.Monodromy(words[1])
    assert [pt.wrt(pt.Weyl(5), word) for word in words] == close([5, 5**0.5])
    with pytest.warns(UserWarning, match="depends on the word") as caught:
        assert pt.wrt(pt.Weyl(5), [[2, 1], [1, 1]]) == close(5**0.5)
    assert caught[0].filename == __file__


def test_weyl_letters_r_and_l():
    dense, loops = Dense(pt.Weyl(7)), [(1, 0), (2, 0)]
    expected = dense.z("T^2 S T^-3 S^-1 " * 3 + "S", loops)
    assert pt.wrt(pt.Weyl(7), "(R^2 L^3)^3 S", loops) == close(expected)


def test_known_families():
    values = [1, 0, (1 - 5**0.5) / 2, 0, 1]
    for N in [*range(3, 30), 10**100 + 2, 10**400]:
        assert pt.wrt(pt.SU2(N), "RL") == close(values[(N - 3) % 5])
    for N in range(3, 40):
        funar = [pt.wrt_exact(pt.SU2(N), g) for g in ("1 25; 4 101", "1 1; 100 101")]
        assert funar[0] == funar[1]


@pytest.mark.parametrize("method", ["dp", "gauss"])
def test_huge_words_and_loops_are_reduced_as_integers(method):
    theory, big = pt.SU2(7), 56 * 10**30
    expected = close(pt.wrt(theory, "T^3 S", [(1, 2)]))
    assert pt.wrt(theory, f"T^{big + 3} S", [(big + 1, 2 - big)], method=method) == expected
    assert pt.wrt(theory, f"(RL)^{24 * big} T^3 S", [(1, 2)], method=method) == expected


@pytest.mark.parametrize("method", ["auto", "dp", "gauss"])
def test_many_loops_neither_overflow_nor_cancel(method):
    assert pt.wrt(pt.SU2(3), "I", [(1, 0)] * 200, method=method) == close(2)
    assert pt.wrt(pt.SU2(3), "I", [(1, 0)] * 3000, method=method) == close(2)
    # The two largest eigenvalues are ±1.618, so an odd power cancels 60 digits.
    assert pt.wrt(pt.SU2(5), "I", [(1, 0)] * 301, method=method) == close(0)
    # The first three loops multiply to zero, and the rest amplify what rounding leaves of it.
    loops = [(1, 0), (0, 1), (1, 0), *[(1, 1)] * 300]
    assert pt.wrt(pt.SU2(4), "RL", loops, method=method) == close(0)
    # The product passes 1e400 on the way.
    loops = [(0, 0)] * 1500 + [pt.Skein({(0, 0): 0.25})] * 1500
    assert pt.wrt(pt.SO3(5), "I", loops, method=method) == close(2)


@pytest.mark.parametrize("engine", ["numpy", "numba"])
def test_the_dp_knows_its_rounding_error(engine):
    rng = random.Random(4)
    for theory in (pt.SU2(5), pt.SU2(6), pt.SO3(7), pt.SO3(9), pt.Weyl(5)):
        for count in (3, 30, 300):
            loops = [(rng.randrange(3), rng.randrange(-1, 2)) for _ in range(count)]
            result, exact = dp(engine, theory, "RLL", loops), pt.wrt_exact(theory, "RLL", loops)
            assert abs(complex(result) - complex(exact)) <= result.error * 2.0**result.exponent


def test_cancellation_too_costly_to_repair_is_refused():
    pt.limits.seconds = 20
    with pytest.raises(pt.LimitError, match=r"rounding error of about 1e.*more bits"):
        # The sum of all powers of t vanishes, and the other loops amplify its rounding error.
        zero = pt.Skein({(0, 0): 0.5} | {(p, 0): 1 for p in range(1, 151)})
        pt.wrt(pt.SO3(301), "I", [zero, *[(1, 1), (2, 1), (3, 5)] * 200], method="dp")


def test_zeros_that_mod_2_homology_forces():
    rng, forbidden = random.Random(5), 0
    for _ in range(400):
        theory = pt.SU2(rng.randint(3, 8))
        word, loops = random_word(rng, theory.N), random_loops(rng, theory.N, 3)
        if is_forbidden(theory, pt.Monodromy(word), as_insertions(skeins(loops))):
            assert Dense(theory).z(word, loops) == close(0)
            forbidden += 1
    assert forbidden > 50
    assert pt.wrt(pt.SU2(301), "I", [(1, 1), (2, 1), (2, 0)] * 201, method="dp") == 0


@pytest.mark.parametrize("method", ["dp", "gauss"])
def test_a_value_beyond_floats_points_to_wrt_exact(method):
    with pytest.raises(OverflowError, match=r"1e603.*wrt_exact"):
        pt.wrt(pt.SU2(5), "I", [(0, 0)] * 2000, method=method)
    assert pt.wrt_exact(pt.SU2(5), "I", [(0, 0)] * 2000) == 2**2002


def test_anyon_matrices_fix_the_framing():
    N, a = 7, np.arange(1, 7)
    S = np.sqrt(2 / N) * np.sin(np.pi * np.outer(a, a) / N)
    T = np.diag([cmath.exp(2j * np.pi * ((n * n - 1) / (4 * N) - (N - 2) / (8 * N))) for n in a])
    fusion = np.eye(6, k=1) + np.eye(6, k=-1)
    expected = np.trace(T @ T @ S @ T @ np.diag(2 * np.cos(np.pi * a / N)) @ fusion @ fusion)
    assert pt.wrt(pt.SU2(N), "T^2 S T", [(0, 1), (0, 1), (1, 0)]) == close(expected)


@pytest.mark.parametrize(
    "call",
    [
        lambda: pt.wrt(pt.SO3(10**9 + 1), "RL", [(3**i, 5**i) for i in range(100)]),
        lambda: pt.wrt(pt.SU2(10**400), "RL", method="dp"),
        lambda: pt.wrt_exact(pt.SU2(10**9), "RL"),
        lambda: pt.coefficient_table(pt.SU2(10**6), []),
    ],
)
def test_work_past_a_limit_is_refused(call):
    with pytest.raises(pt.LimitError, match=r"would take about .* the limit is .*limits\."):
        call()


def test_limits_are_adjustable():
    pt.limits.memory = 1000
    with pytest.raises(pt.LimitError, match="the limit is 1000 B"):
        pt.coefficient_table(pt.SU2(5), [])
    with pytest.raises(ValueError, match=r"limits\.shots must be positive"):
        pt.limits.shots = -1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pt.SO3(4), "SO3 needs an odd N"),
        (lambda: pt.Weyl(6), "Weyl needs an odd N"),
        (lambda: pt.SU2(2), "N must be at least 3"),
        (lambda: pt.SU2(4.5), "N must be a whole number"),
        (lambda: pt.SU2("5"), "N must be a whole number"),
        (lambda: pt.SU2(float("nan")), "N must be a whole number"),
        (lambda: pt.wrt("su2", "RL"), "theory must be"),
        (lambda: pt.wrt(pt.SU2(5), "RL", (1, 0)), r"loops\[0\] must be a pair"),
        (lambda: pt.wrt(pt.SU2(5), "RL", [(1, 0.5)]), "must be a whole number"),
        (lambda: pt.wrt(pt.SU2(5), "RL", [(1, 0, 0)]), "must be a pair"),
        (lambda: pt.wrt(pt.SU2(5), "RL", method="fast"), "method must be one of"),
        (lambda: pt.wrt_exact(pt.SU2(5), "RL", [pt.Skein({(1, 0): 0.1})]), "rounded float"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
