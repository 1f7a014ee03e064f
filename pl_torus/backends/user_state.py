"""The per-user state directory: the index of paid runs, and the jobs of unfinished QNode calls."""

import os
from pathlib import Path

import platformdirs

from .._support.digests import Plain, digest_of


def get_state_path(section: str, key: Plain) -> Path:
    """Return the path for ``key`` in a subdirectory, which is created if necessary."""
    root = os.environ.get("PL_TORUS_STATE_DIR") or platformdirs.user_state_path("pl-torus")
    directory = Path(root, section).absolute()
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(
            f"cannot create {directory} ({error.strerror}), where paid jobs are recorded; set "
            "PL_TORUS_STATE_DIR to a writable directory"
        ) from None
    return directory / digest_of(key).hex()[:32]
