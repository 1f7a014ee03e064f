"""Other roots of unity, against Galois conjugates of the dense definitions."""

import random

import numpy as np
import pennylane as qml
import pytest
import sympy
from dense import Dense, close, random_loops, random_word, skeins
from gates import assert_acts_as, elementary

import pl_torus as pt

THEORIES = [
    *(
        pt.SU2(N, root=k)
        for N, k in [(3, 5), (4, 3), (4, 5), (4, -1), (5, 3), (5, 21), (6, 7), (8, 3)]
    ),
    *(pt.SO3(N, root=k) for N, k in [(3, 2), (5, 2), (7, 2), (7, 3), (9, 2), (15, 7)]),
    *(pt.Weyl(N, root=k) for N, k in [(3, 2), (5, 3)]),
]


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
def test_every_method(theory):
    rng, dense = random.Random(repr(theory)), Dense(theory)
    for i in range(12):
        word, loops = random_word(rng, theory.N), random_loops(rng, theory.N, 2)
        case, z = (theory, word, skeins(loops)), dense.z(word, loops)
        found = [
            pt.wrt(*case, method="dp"),
            pt.wrt(*case, method="gauss"),
            complex(pt.wrt_exact(*case)),
        ]
        assert [*found, pt.trace_test(*case).estimate("torus.qubit").value] == close([z] * 4)
        matrix = dense.operator(word, loops)
        ends = dense.random_entry(rng, matrix)
        element = *case, *map(dense.label, ends)
        assert pt.matrix_element(*element) == close(matrix[ends])
        assert pt.matrix_element_test(*element).estimate("torus.qubit").value == close(matrix[ends])
        if i == 0:
            table = pt.coefficient_table(theory, [pt.Skein((1, 2)) * pt.Skein((1, 0))])
            rebuilt = sum(c * dense.e(p, s) for (p, s), c in np.ndenumerate(table))
            assert rebuilt == close(dense.operator("", [(1, 0), (1, 2)]))


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
def test_the_operations(theory):
    dense, wires = Dense(theory), range(theory.num_wires)
    for op, matrix in [
        (pt.WeilS(theory, wires), dense.S),
        (qml.adjoint(pt.WeilS(theory, wires)), dense.S.conj().T),
        (pt.WeilT(theory, wires), dense.T),
        (pt.SymplecticPhase(theory, (1, 2), wires), dense.phase(1, 2)),
    ]:
        assert_acts_as(elementary([op]), matrix, dense.used, wires)
        assert_acts_as([op], matrix, dense.used, wires, device="torus.qubit")
    case = theory, "T^2 S T", [(1, 2)]
    assert pt.trace_test(*case, compiled=False).estimate("torus.qubit").value == close(
        dense.z(*case[1:])
    )


def test_coefficients_of_curves():
    case, theory = ([(1, 0), (0, 1), (1, 1)], (0, 0)), pt.SO3(7, root=3)
    value = pt.coefficient(*case, theory=theory)
    assert value == pt.coefficient(*case, theory=pt.SO3(7)).galois(3) == pt.Cyclotomic(7, {4: 2})
    for compiled in (True, False):
        test = pt.coefficient_test(*case, theory=theory, compiled=compiled)
        assert test.estimate("torus.qubit").value == close(complex(value))
    assert (
        abs(pt.sample_coefficient(*case, theory=theory, epsilon=0.2, seed=0).value - complex(value))
        < 0.2
    )


@pytest.mark.parametrize(
    "name", ["L(7,2)", "Σ(2,3,7)", "T x I / [ 3,2 | 1,1 ]", "SFS [RP2/n2: (2,1) (3,1)]"]
)
def test_a_manifolds_values_are_conjugate(name):
    name = pt.Manifold(name)
    for k in (3, 7, 11, 39):
        value = pt.wrt_exact(pt.SU2(10, root=k), name)
        assert value == pt.wrt_exact(pt.SU2(10), name).galois(k)
        assert pt.wrt(pt.SU2(10, root=k), name) == close(complex(value))


def test_sympy_and_latex():
    z = pt.wrt_exact(pt.SU2(7), "T")
    assert complex(z.to_sympy()) == close(complex(z)) and not z.to_sympy().atoms(sympy.Float)
    assert (z / 3)._repr_latex_().startswith(r"$(\frac{1}{3} \zeta_{28} + ")
    with pytest.raises(ValueError, match="prime to the order"):
        z.galois(7)
