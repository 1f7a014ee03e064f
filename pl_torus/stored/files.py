"""Files that results are added to as they come, and that a later run resumes."""

import itertools
import os
import re
import shutil
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from .._support.limits import require
from .._support.notices import warn


class LockedFile:
    """A file that no other run may write while this is open. It need not exist yet."""

    def __init__(self, path: Path) -> None:
        import filelock

        self.path, self._target = path, path.resolve()
        if _is_stream(path):
            raise ValueError(
                f"the output {path} is not a regular file of its own, so it could not be resumed; "
                "to print the rows, give no output"
            )
        self._lock_path = self._target.with_name(f".{self._target.name}.lock")
        self._lock = filelock.FileLock(self._lock_path)
        try:
            self._target.open("ab").close()
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            raise ValueError(f"another run is writing {path}") from None
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from None
        remove_leftovers(self._target.parent, [self._target.name])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # Windows refuses, and there the library removes it
            self._lock_path.unlink()
        self._lock.release()

    def read(self) -> bytes:
        require("memory", 20 * self.path.stat().st_size, f"resuming {self.path}", "split the run")
        return self.path.read_bytes()

    def append(self, data: bytes) -> None:
        with report_write_errors(self.path), self._target.open("ab") as file:
            file.write(data)

    def replace(self, data: bytes) -> None:
        write_whole(self.path, data)

    def continue_as(self, old: bytes, new: bytes) -> None:
        """Change the contents from ``old`` to ``new``, by appending if that is enough."""
        if new.startswith(old):
            self.append(new[len(old) :])
        else:
            self.replace(new)

    def keep_a_copy(self, reason: str = "has lines or columns that are not ours") -> None:
        """Back the file up, before contents that we cannot reproduce are overwritten."""
        stem, suffix = self.path.stem, self.path.suffix
        names = (self.path.with_name(f"{stem}.saved{i}{suffix}") for i in itertools.count(1))
        copy = next(name for name in names if not name.exists())
        shutil.copyfile(self.path, copy)
        warn(f"{self.path} {reason}; they are kept in {copy}")


def write_whole(path: Path, data: bytes | Iterable[bytes], is_durable: bool = True) -> None:
    """Write a file in one step, so that a kill leaves either the old contents or the new.

    If it ``is_durable``, so does a power cut.
    """
    target = path.resolve()
    temporary = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    with report_write_errors(path):
        try:
            with temporary.open("wb") as file:
                file.writelines([data] if isinstance(data, bytes) else data)
                if is_durable:
                    file.flush()
                    os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def remove_leftovers(folder: Path, names: Container[str]) -> None:
    """Remove what a kill has left of the writing of these files, which nobody else may write."""
    with suppress(OSError):
        for path in folder.glob(".*.tmp"):
            match = re.fullmatch(r"\.(.+)\.\d+\.tmp", path.name)
            if match and match[1] in names:
                path.unlink()


def append_durably(path: Path, data: bytes) -> None:
    with report_write_errors(path), path.open("ab") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def report_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if str(error).startswith("cannot write"):
            raise
        raise OSError(
            f"cannot write {path}: {error.strerror or error}; "
            "the rows so far are kept, and the same command resumes"
        ) from None


def _is_stream(path: Path) -> bool:
    """Whether the path is a device or a pipe, or the file that our own printing goes to."""
    if not path.exists() or path.is_dir():
        return False
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return True
    return not path.is_file()
