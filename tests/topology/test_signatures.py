"""Signatures and codes are validated before native code reads them."""

import random
import subprocess
import sys
from pathlib import Path

import pytest
import snappy
from dense import close
from shadow import random_braid

import pl_torus as pt
from pl_torus.topology.snappy.signatures import validate_signature

regina = pytest.importorskip("regina")
THEORY = pt.SU2(7)


def test_link_signature_is_decoded_as_regina_does():
    rng = random.Random(0)
    words = [random_braid(rng, 5, rng.randint(1, 12)) for _ in range(150)] + [[1, -2] * 35]
    links = [regina.Link.fromPD(pt.Link.from_braid(word).pd_code) for word in words]
    for link in [*links, regina.Link(2)]:
        signature = link.sig(False, False)
        assert pt.Link(f"sig:{signature}") == pt.Link(regina.Link.fromSig(signature))


@pytest.mark.parametrize("signature", ["ddabcabcv-", "dabcabcv", "dabcabcvb", "dabcabé", "_", ""])
def test_invalid_link_signature_is_rejected(signature):
    with pytest.raises(ValueError, match="as Regina's link signature"):
        pt.Link(f"sig:{signature}")


def is_valid_in_regina(signature):
    try:
        triangulation = regina.Triangulation3.fromIsoSig(signature)
    except regina.InvalidArgument:
        return False
    return (
        triangulation.isValid()
        and triangulation.isOrientable()
        and triangulation.isConnected()
        and triangulation.isStandard()
        and not triangulation.hasBoundaryFacets()
    )


def test_triangulation_signature_is_validated_as_regina_does():
    """Random gluings give cusped, closed, invalid and non-orientable triangulations."""
    rng, outcomes = random.Random(0), set()
    for _ in range(3000):
        triangulation = regina.Triangulation3()
        triangulation.newTetrahedra(rng.randint(1, 4))
        faces = [(x, face) for x in triangulation.tetrahedra() for face in range(4)]
        rng.shuffle(faces)
        while faces:
            (first, face), (second, image) = faces.pop(), faces.pop()
            gluings = [regina.Perm4.S4[i] for i in range(24) if regina.Perm4.S4[i][face] == image]
            odd = [gluing for gluing in gluings if gluing.sign() < 0]
            first.join(face, second, rng.choice(odd if rng.random() < 0.9 else gluings))
        signature = triangulation.isoSig()
        outcomes.add(expected := is_valid_in_regina(signature))
        if expected:
            assert validate_signature(signature) == signature
        else:
            with pytest.raises(ValueError, match="invalid triangulation signature"):
                validate_signature(signature)
    assert outcomes == {True, False}


@pytest.mark.parametrize("suffix", ["Ba", "BaCC", "bBaCB", "aaaa", "+++", "bAaB"])
def test_invalid_cusp_basis_is_rejected(suffix):
    with pytest.raises(ValueError, match="the suffix"):
        pt.Manifold(f"cPcbbbiht_{suffix}(5,1)")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Bundle(S_{1,1},[a0,B1,c])(5,1)", "has the curves"),
        ("Bundle(S_{99999999,1},[a0])(5,1)", "at most 100"),
        ("Braid:[1,0,2](5,1)", "start from 1"),
        ("DT:[(4,6,6)](5,1)", "each even number"),
        ("Splitting(S_{2,0},[a0],[a0])", "cannot build"),
    ],
)
def test_invalid_code_of_a_manifold_is_rejected(text, cause):
    with pytest.raises(ValueError, match=cause):
        pt.Manifold(text)


def test_typos_do_not_crash_the_interpreter():
    script = Path(__file__).with_name("fuzz_native_input.py")
    result = subprocess.run(
        [sys.executable, script, "0", "600"],
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert result.returncode == 0, result.stdout[-200:] + result.stderr[-2000:]


@pytest.mark.parametrize("name", ["m003(-3,1)", "m004(1,2)", "m015(7,1)"])
def test_regina_triangulation_keeps_its_orientation(name):
    snappy.set_rand_seed(0)
    triangulation = regina.Triangulation3(snappy.Manifold(name).filled_triangulation()._to_string())
    expected = pt.wrt(THEORY, name)
    assert triangulation.isOriented() and abs(expected.imag) > 0.01
    assert pt.wrt(THEORY, triangulation) == close(expected)
    triangulation.reflect()
    assert pt.wrt(THEORY, triangulation) == close(expected.conjugate())


def test_regina_examples():
    for triangulation in (regina.Example3.weeks(), regina.Example3.lens(8, 3)):
        assert abs(pt.wrt(THEORY, triangulation)) ** 2 == close(triangulation.turaevViroApprox(7))
    exterior = regina.Example3.figureEight()
    assert pt.turaev_viro(THEORY, exterior) == close(pt.turaev_viro(THEORY, "4_1"))
    assert pt.jones(THEORY, exterior) == close(pt.jones(THEORY, "4_1"))
    filled = regina.SnapPeaTriangulation(exterior)
    filled.fill(5, 1)
    for triangulation, cause in [
        (exterior, "not filled"),
        (filled, "Dehn fillings"),
        (regina.Example3.ball(), "signature"),
        (regina.Example3.rp2xs1(), "non-orientable"),
        (regina.Triangulation3(), "not empty"),
    ]:
        with pytest.raises(ValueError, match=cause):
            pt.wrt(THEORY, triangulation)
