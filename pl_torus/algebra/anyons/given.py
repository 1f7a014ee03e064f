"""Modular data as people hold it: rounded, scaled, and in either convention."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple, SupportsFloat

import numpy as np
from numpy.typing import NDArray

from ..._support import timings
from ..._support.checks import ordered, shown, vector
from ..weights import Scalar
from .modular import Array, ModularData, modular_misfit, require_room

_TOLERANCE = 1e-4  # on each relation, so that data with six digits passes
_LARGEST_ORDER = 10**5  # of the twists
# In radians, how far a twist may be from its root of unity: for the roughest data that can pass,
# for six digits, and for all the digits of a float.
_ROUGH, _SIX_DIGITS, _ALL_DIGITS = 2e-3, 1.3e-5, 1e-12
_LUCK = 0.05  # a fit is no evidence if random phases would give one as good this often
_MOST_VACUA = 8  # anyons that are tried in the vacuum's place


class Given(NamedTuple):
    """A caller's arrays. If ``is_T``, the phases are the diagonal of T, which is twists / κ."""

    S: Array
    phases: Array
    is_T: bool

    def starting_with(self, anyon: int) -> Given:
        order = [anyon, *range(anyon), *range(anyon + 1, len(self.S))]
        return Given(self.S[np.ix_(order, order)], self.phases[order], self.is_T)


def read_arrays(
    S: Iterable[Iterable[Scalar]], twists: Iterable[Scalar] | Iterable[Iterable[Scalar]]
) -> Given:
    rows = ordered(_plain(S), "S", "a square matrix")
    listed = vector(_plain(twists), "twists", "a list of phases")
    task = f"checking the modular data of {len(rows)} anyons"
    require_room(len(rows), task, len(rows) ** 4 // timings.FUSION_STEPS_IN_ONE)
    matrix = [_numbers(vector(row, "each row of S", "a list of numbers")) for row in rows]
    phases, is_T = _phases(listed)
    if not matrix or any(len(row) != len(matrix) for row in [*matrix, phases]):
        raise ValueError(
            f"S must be square, with one twist for each of its rows; got {len(matrix)} rows of "
            f"{shown(sorted({len(row) for row in matrix}))} entries, and {len(phases)} twists"
        )
    if not np.isfinite([*matrix, phases]).all() or not matrix[0].any():
        raise ValueError("S and the twists must be finite, and the first row of S not zero")
    return Given(np.array(matrix), phases, is_T)


def _plain(array: object) -> object:
    """A row of an ``np.matrix`` is a matrix again."""
    return np.asarray(array) if isinstance(array, np.matrix) else array


def _phases(listed: list[object]) -> tuple[Array, bool]:
    """The entries of a list, a row or a column, or the diagonal of T; and whether it was T."""
    if not listed or not isinstance(listed[0], Iterable) or not np.ndim(listed[0]):  # type: ignore[arg-type]
        return _numbers(listed), False
    rows = [_numbers(vector(row, "each row of T", "a list of numbers")) for row in listed]
    lengths = {len(row) for row in rows}
    if len(rows) == 1 or lengths == {1}:
        return np.concatenate(rows), False
    if lengths != {len(rows)} or np.abs(rows - np.diag(np.diag(rows))).max() > _TOLERANCE:
        raise ValueError("if the twists are given as the matrix T, it must be square and diagonal")
    return np.diag(rows), True


def _numbers(entries: list[object]) -> Array:
    try:
        return np.array([complex(entry) for entry in entries])  # type: ignore[call-overload]
    except TypeError, ValueError:
        raise TypeError("each entry of S and each twist must be a number") from None


def checked(given: Given, central_charge: SupportsFloat | None) -> ModularData:
    """The data in our normalisation and our convention for S. Ambiguous data is refused."""
    try:
        data = _as_listed(given, central_charge)
    except ValueError as error:
        advice = _on_another_vacuum(given, range(1, len(given.S)))
        if advice is None:
            raise
        raise ValueError(f"{error}; {advice}") from None
    if central_charge is not None:  # it fits this reading, and so confirms it
        return data
    confirmation = f"give central_charge={float(data.central_charge):.12g} to confirm this reading"
    # In a unitary theory the vacuum's row is positive, and no other row has one sign.
    one_signed = np.flatnonzero(np.abs(np.sign(given.S.real).sum(1)) == len(given.S)).tolist()
    if 0 not in one_signed and (advice := _on_another_vacuum(given, one_signed)):
        raise ValueError(f"the first anyon can be the vacuum, but {advice}; or {confirmation}")
    if 0 in one_signed and given.S[0, 0].real < 0 and not given.is_T:
        raise ValueError(
            "the vacuum's row of S is negative. That sign adds 4 to the central charge, and "
            f"changes Z; pass -S for the usual theory, or {confirmation}"
        )
    return data


def _on_another_vacuum(given: Given, anyons: Iterable[int]) -> str | None:
    """Advice, if the data is modular with one of these anyons first."""
    sizes = np.abs(given.S).max()
    plausible = [
        anyon
        for anyon in anyons
        if np.abs(given.S[anyon].imag).max() < _TOLERANCE * sizes
        and (given.is_T or abs(given.phases[anyon] - 1) < _TOLERANCE)
    ]
    plausible.sort(key=lambda anyon: -given.S[anyon].real.min())  # a positive row comes first
    for anyon in plausible[:_MOST_VACUA]:
        with suppress(ValueError):
            _as_listed(given.starting_with(anyon), None)
            return (
                f"anyon {anyon} looks like the vacuum. To list it first, take order = [{anyon}] + "
                f"[a for a in range({len(given.S)}) if a != {anyon}], and pass "
                "np.array(S)[np.ix_(order, order)] and the twists in that order"
            )
    return None


def _as_listed(given: Given, central_charge: SupportsFloat | None) -> ModularData:
    twists, first = given.phases, given.phases[0]
    if given.is_T and abs(abs(first) - 1) < _TOLERANCE < abs(first - 1):
        twists = twists / first
        if central_charge is None:  # T₀₀ = exp(−2πi c / 24)
            central_charge = round(-12 * float(np.angle(first)) / np.pi, 6)
    if abs(twists[0] - 1) > _TOLERANCE or np.abs(np.abs(twists) - 1).max() > _TOLERANCE:
        raise ValueError(
            "the twists must be phases exp(2πi h) to at least four decimals, starting with the "
            f"vacuum's, which is 1; got {shown(twists.round(6).tolist())}"
        )
    if not given.S[0].any():
        raise ValueError("the data is not modular: the first row of S, the vacuum's, is zero")
    S = given.S / np.linalg.norm(given.S[0])
    _require(np.abs(S - S.T).max(), "S is not symmetric")
    _require(np.abs(S[0].imag).max(), "the first row of S, the vacuum's, is not real")
    if np.abs(S[0]).min() < 1e-12:
        raise ValueError("the data is not modular: the first row of S, the vacuum's, has a zero")
    misfit = np.abs(S @ S.conj().T - np.eye(len(S))).max()
    _require(misfit, "S is not unitary, even once it is divided by the length of its first row")

    spins, denominator = _rational_spins(S, twists, _last_place(given.phases))
    data = ModularData(S, spins, denominator, Fraction(0), range(len(spins)))
    data = data._replace(central_charge=_central_charge(data, central_charge))
    # Half the literature uses the conjugate S, for which (ST)³ = 1.
    data = min(data, data._replace(S=S.conj()), key=modular_misfit).measured()
    _require(data.error, "(ST)³ = S² fails, for S and for its conjugate, with T = twists / κ")
    _require_fusion_rules(data.S)
    if data.error < 1e-13:
        return data
    left, _, right = np.linalg.svd(data.S)  # a circuit needs a matrix that is truly unitary
    return data._replace(S=(left @ right + (left @ right).T) / 2)


def _last_place(phases: Array) -> float:
    """10^−d if the phases were rounded to d decimals, and 0 if they have more than twelve."""
    parts = np.concatenate([phases.real, phases.imag])
    for decimals in range(13):
        if np.abs(parts - parts.round(decimals)).max() < 1e-15:
            return 10.0**-decimals
    return 0


def _rational_spins(S: Array, twists: Array, last_place: float) -> tuple[NDArray[np.int64], int]:
    """Twists are roots of unity (Vafa's theorem). These are the nearest of the least order.

    What counts as near is set by the data: by its decimals, and by how far it misses (ST)³ = S².
    A tolerance that is too fine would be met by chance, at some huge order.
    """
    turns, misfit = np.angle(twists) / (2 * np.pi), _misfit(S, twists)
    by_decimals = min(max(1.5 * last_place, _SIX_DIGITS), _ROUGH)
    by_misfit = min(max(4 * misfit, by_decimals), _ROUGH)
    for tolerance in (by_misfit, by_decimals, _ALL_DIGITS):
        for order in _least_order(turns, tolerance / (2 * np.pi)):
            spins = np.round(order * turns).astype(np.int64) % order
            is_no_worse = _misfit(S, np.exp(2j * np.pi * spins / order)) <= 2 * misfit + 1e-12
            if is_no_worse or tolerance <= by_decimals:
                return spins, order
    raise ValueError(
        "the data is not modular, or has too few digits: the twists must be roots of unity, and "
        "their digits do not show which; give more, or give them as exp(2πi h) with an exact h"
    )


def _least_order(turns: NDArray[np.float64], tolerance: float) -> Iterator[int]:
    """The least common denominator within the tolerance, unless there is none or it may be luck."""
    orders = np.arange(1, _LARGEST_ORDER)
    for turn in turns:
        orders = orders[np.abs(orders * turn - np.round(orders * turn)) < orders * tolerance]
    if len(orders):
        order = int(orders[0])
        # A random phase fits an order n with the chance 2 n · tolerance. Conjugates fit together.
        independent = len(set(np.abs(np.round(order * turns))) - {0})
        if not independent or order * min(2 * order * tolerance, 1) ** independent < _LUCK:
            yield order


def _misfit(S: Array, twists: Array) -> float:
    """How far θ S θ S θ is from a multiple of S, in the better convention, relative to an entry."""
    misfits = []
    for matrix in (S, S.conj()):
        product = twists[:, None] * (matrix * twists) @ matrix * twists
        multiple = np.vdot(matrix, product) / len(S)
        misfits.append(np.abs(product - multiple * matrix).max() * math.sqrt(len(S)))
    return float(min(misfits))


def _central_charge(data: ModularData, given: SupportsFloat | None) -> Fraction:
    """κ³ = Σ S₀ₐ² θ_a / S₀₀ fixes it modulo 8, and is a root of unity too."""
    kappa_cubed = data.S[0] ** 2 @ data.twists / data.S[0, 0]
    _require((abs(kappa_cubed) - 1) * data.S[0, 0], "(ST)³ = S² fails, as |Σ S₀ₐ² θₐ| is not S₀₀")
    steps = data.denominator
    charge = Fraction(round(4 * steps * np.angle(kappa_cubed) / np.pi), steps)
    if given is None:
        return charge + 8 if charge == -4 else charge
    try:
        eights = (float(given) - charge) / 8
    except TypeError, ValueError:
        raise TypeError(f"central_charge must be a real number; got {shown(given)}") from None
    if math.isfinite(eights) and abs(eights - round(eights)) <= _TOLERANCE:
        return charge + 8 * round(eights)
    message = (
        f"this S and these twists have the central charge {charge} modulo 8; got {shown(given)}"
    )
    if abs(eights % 1 - 0.5) <= _TOLERANCE:
        message += ". That is the central charge of -S, so pass S with the other sign"
    raise ValueError(message)


def _require_fusion_rules(S: Array) -> None:
    """Verlinde's N_ab^c = Σ S_am S_bm conj(S_cm) / S₀ₘ count ways to fuse."""
    for a, row in enumerate(S):
        numbers = (S[a:] * (row / S[0])) @ S.conj()
        misfit = np.abs(numbers - np.maximum(numbers.real.round(), 0))
        if misfit.max() > 0.02:
            b, c = np.unravel_index(misfit.argmax(), misfit.shape)
            raise ValueError(
                "the data is not modular: Verlinde's fusion rules must be whole and not negative, "
                f"and N({a}, {a + b}; {c}) is {numbers[b, c].real:.4g}"
            )


def _require(misfit: complex, failure: str) -> None:
    if abs(misfit) > _TOLERANCE:
        advice = "; if it was rounded, give more digits" if abs(misfit) < 0.02 else ""
        raise ValueError(
            f"the data is not modular: {failure} (it is off by {abs(misfit):.2g}){advice}"
        )
