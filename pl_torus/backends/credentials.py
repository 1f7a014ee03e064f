"""Detect credentials, so that no profile or pickle contains one."""

import re
from collections.abc import Mapping
from types import FunctionType, ModuleType

_SECRET_NAME = re.compile(
    r"token|secret|passw|passphrase|credential|bearer|cookie|authorization|(^|_)auth($|_)"
    r"|(^|api|access|private)[_-]?key$",
    re.IGNORECASE,
)
_URL_WITH_PASSWORD = re.compile(r"://[^/\s:]*:[^/\s]+@")


def find_credential(root: object) -> str | None:
    """Return the name of a key or attribute under ``root`` whose text looks like a credential."""
    stack: list[tuple[str, object]] = [("", root)]
    visited: set[int] = set()
    while stack:
        name, value = stack.pop()
        if isinstance(value, str | bytes):
            if value and (_SECRET_NAME.search(name) or _URL_WITH_PASSWORD.search(str(value))):
                return name
        elif id(value) not in visited and not isinstance(value, type | FunctionType | ModuleType):
            visited.add(id(value))
            if isinstance(value, list | tuple):
                stack += ((name, item) for item in value)
                continue
            members = value if isinstance(value, Mapping) else getattr(value, "__dict__", {})
            # Everything under a name such as `credentials` is secret, whatever its own key is.
            is_secret = _SECRET_NAME.search(name)
            stack += ((name if is_secret else str(key), item) for key, item in members.items())
    return None
