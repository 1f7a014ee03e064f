"""The classical value of a Hadamard test, which an export writes beside its circuits."""

import inspect
from collections.abc import Callable
from functools import partial

from ..classical.counting.signed_sums import coefficient
from ..classical.invariant import matrix_element, wrt
from ..classical.jones import jones
from ..stored.csv_files import csv_text, guarded
from ..stored.pickles import Recipe

# Each constructor shares its positional arguments, and these keywords, with its classical function.
_FUNCTIONS: dict[str, Callable] = {
    "trace_test": wrt,
    "manifold_test": wrt,
    "jones_test": jones,
    "matrix_element_test": matrix_element,
    "coefficient_test": coefficient,
}
_SHARED_KEYWORDS = ("framing", "theory")


def format_answer(subject: str, recipe: Recipe, scale: float) -> bytes:
    """Compute the value of the test that ``recipe`` constructs, and return it as a CSV file."""
    call = recipe[1][0]
    assert isinstance(call, partial)
    name = inspect.unwrap(call.func).__name__
    keywords = {key: value for key, value in call.keywords.items() if key in _SHARED_KEYWORDS}
    if name == "manifold_test":
        keywords["framing"] = "canonical"
    value = complex(_FUNCTIONS[name](*call.args, **keywords))
    row = guarded(subject), value.real, value.imag, scale
    return csv_text([("test", "re", "im", "scale"), row]).encode()
