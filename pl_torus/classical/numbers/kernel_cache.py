"""Where compiled kernels are stored, and the digest that keeps them current."""

import hashlib
import os
from functools import cache
from pathlib import Path

from platformdirs import user_cache_dir

_PACKAGE = Path(__file__).resolve().parents[2]
_VISIBLE_LAYERS = "_support", "algebra", "topology", "classical"  # all that a kernel may import


def get_cache_directory() -> Path:
    """One for each installation, in the user's cache directory or in ``NUMBA_CACHE_DIR``.

    numba's own choice is inside the package. pip would leave that behind, where it hides a later
    editable install.
    """
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("pl-torus", appauthor=False)
    return Path(root, hashlib.sha256(os.fsencode(_PACKAGE)).hexdigest()[:16])


@cache
def compute_source_digest() -> bytes:
    """numba watches a kernel's own file alone, though it inlines code and constants from others."""
    paths = sorted(path for layer in _VISIBLE_LAYERS for path in _PACKAGE.glob(f"{layer}/**/*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()
