"""The output file of a sweep: resumed, appended to as rows finish, and left in input order.

A hidden checkpoint file has one JSON line for each chunk of the output: the digest of its block,
that block's row count, its task ids, and its length and CRC. A block whose chunks are complete and
intact resumes without being parsed. The checkpoint is only a cache: other rows are matched by key.
"""

import io
import itertools
import json
import pickle
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ..stored.files import LockedFile, remove_leftovers, report_write_errors, write_whole
from ..stored.text import COMPRESSION_MODULES, decode_lines
from .results import encode_header
from .stored_rows import StoredRows
from .tasks import TaskBlock, TaskPlanner


class OutputFile(LockedFile):
    def __init__(self, path: Path, planner: TaskPlanner) -> None:
        suffixes = ".parquet", ".xlsx", ".jsonl", *COMPRESSION_MODULES
        if path.suffix.lower() in suffixes and not path.exists():
            raise ValueError(f"the output is always plain CSV, so it cannot be named {path.name}")
        super().__init__(path)
        self._planner, self._header = planner, encode_header(planner.row_type)
        self._checkpoint = self._target.with_name(f".{self._target.name}.checkpoint")
        remove_leftovers(self._target.parent, [self._checkpoint.name])
        self._stack, self._stored, self._chunk_count = ExitStack(), StoredRows(planner.row_type), 0
        self._stack.callback(self._stored.database.close)

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        super().__exit__()

    def resume(self, migrate: Callable[[TaskBlock, StoredRows], int]) -> Iterator[TaskBlock]:
        """Return the blocks of the input, with the stored rows in place of their tasks.

        The input is read until every stored row is accounted for, and only then is the file
        changed. ``migrate`` gets the rows that remain, and returns how many it found outdated.
        """
        stored, blocks = self._stored, self._planner.read_blocks()
        self._load_file()

        def match_blocks() -> Iterator[TaskBlock]:
            while (stored or self._chunk_count) and (block := next(blocks, None)):
                yield self._match_block(block)

        spool, outdated_count = self._spool_blocks(match_blocks()), 0
        self._load_chunks()

        def migrate_blocks(blocks: Iterable[TaskBlock]) -> Iterator[TaskBlock]:
            nonlocal outdated_count
            for block in blocks:
                outdated_count += migrate(block, stored)
                yield block

        if stored:
            spool = self._spool_blocks(migrate_blocks(spool))
        if stored:
            raise self._reject_file(stored.describe_first_row())
        stored.warn_of_damage(self.path)
        if outdated_count:
            self.keep_a_copy(
                f"has {outdated_count} rows whose input an earlier release read differently, so "
                "they are removed, and computed again where the input is valid"
            )
        elif stored.has_additions:
            self.keep_a_copy()
        self.write_in_order(spool)
        return itertools.chain(spool, map(self._match_block, blocks))

    def append_lines(self, block: TaskBlock, lines: dict[int, bytes]) -> None:
        self.append(data := b"".join(lines.values()))
        if block.digest is not None:
            with report_write_errors(self._checkpoint), self._checkpoint.open("ab") as file:
                file.write(_encode_chunk(block, list(lines), data))

    def write_in_order(self, blocks: Iterable[TaskBlock]) -> None:
        """Make the file hold exactly these blocks. It is replaced only if it differs from them."""
        checkpoint = self._open_temporary_file()

        def encode_blocks() -> Iterator[bytes]:
            yield self._header
            for block in blocks:
                data = block.join_lines()
                if block.digest is not None:
                    checkpoint.write(_encode_chunk(block, sorted(block.lines), data))
                yield data

        chunks, equal_size, rest = encode_blocks(), 0, None
        with self._target.open("rb") as file:
            for data in chunks:
                if file.read(len(data)) != data:
                    rest = itertools.chain([data], chunks)
                    break
                equal_size += len(data)
        if rest is not None and not self._target.stat().st_size:
            self.append(b"".join(rest))  # the header of a new file
        elif rest is not None or equal_size < self._target.stat().st_size:
            write_whole(self.path, itertools.chain(self._read_range(0, equal_size), rest or ()))
        if checkpoint.tell():
            checkpoint.seek(0)
            write_whole(self._checkpoint, checkpoint, is_durable=False)
        else:
            self._checkpoint.unlink(missing_ok=True)

    def _load_file(self) -> None:
        """Index the chunks that the checkpoint vouches for, and load the rows after them."""
        database = self._stored.database
        database.executescript(
            "CREATE TABLE chunks (digest, row_count, ids, offset, size, skipped_count);"
            "CREATE INDEX chunks_by_digest ON chunks (digest)"
        )
        offset, line_count = len(self._header), 0
        with self._target.open("rb") as file:
            is_intact = file.read(offset) == self._header
            with suppress(OSError, ValueError, TypeError), self._checkpoint.open("rb") as entries:
                for entry in entries if is_intact else ():
                    digest, row_count, ids, size, crc = json.loads(entry)
                    if zlib.crc32(file.read(size)) != crc:
                        break
                    values = digest, row_count, json.dumps(ids), offset, size, line_count
                    database.execute("INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?)", values)
                    offset, line_count = offset + size, line_count + len(ids)
                    self._chunk_count += 1
            file.seek(offset if line_count else 0)
            self._load_rows(file, line_count, has_header=not line_count)

    def _load_rows(self, file: io.BufferedReader, skipped_count: int, has_header: bool) -> None:
        lines = itertools.chain([] if has_header else [self._header.decode()], decode_lines(file))
        try:
            self._stored.load_lines(lines, skipped_count)
        except ValueError as error:
            raise self._reject_file(str(error)) from None

    def _pop_chunks(self, digest: str | None) -> Iterator[tuple[int, list[int], bytes, int]]:
        """Remove the chunks of one block, or all of them."""
        condition, values = ("", []) if digest is None else ("WHERE digest = ?", [digest])
        database = self._stored.database
        for _, row_count, ids, offset, size, skipped_count in database.execute(
            f"SELECT * FROM chunks {condition}", values
        ):
            data = b"".join(self._read_range(offset, size))
            yield row_count, json.loads(ids), data, skipped_count
            self._chunk_count -= 1
        database.execute(f"DELETE FROM chunks {condition}", values)

    def _load_chunks(self, chunks: Iterable[tuple[int, list[int], bytes, int]] = ()) -> None:
        """Move these chunks, or else all that remain, to the rows that are matched by key."""
        for _, _, data, skipped_count in chunks or self._pop_chunks(None):
            self._load_rows(io.BufferedReader(io.BytesIO(data)), skipped_count, has_header=False)

    def _match_block(self, block: TaskBlock) -> TaskBlock:
        if block.start or block.is_full:  # a short table needs no checkpoint
            block.digest = self._planner.compute_digest(block)
        chunks = list(self._pop_chunks(block.digest)) if block.digest else []
        if chunks and chunks[0][0] == sum(len(ids) for _, ids, *_ in chunks):
            for _, ids, data, _ in chunks:
                block.lines.update(zip(ids, data.splitlines(keepends=True), strict=True))
            block.row_count, block.records = len(block.lines), []
            return block
        self._load_chunks(chunks)
        self._planner.parse_block(block)
        if self._stored:
            for task in block.tasks:
                if line := self._stored.pop_line(task.template):
                    block.lines[task.id] = line
                elif line is None:
                    self._stored.drop_truncated_line(task.template)
            block.tasks = [task for task in block.tasks if task.id not in block.lines]
        return block

    def _spool_blocks(self, blocks: Iterable[TaskBlock]) -> Iterable[TaskBlock]:
        """An input that is not a file is in memory already, and its objects may not pickle."""
        if self._planner.table.path is None:
            return list(blocks)
        file = self._open_temporary_file()
        for block in blocks:
            with report_write_errors(self.path):
                pickle.dump(block, file)
        return _BlockSpool(file)

    def _open_temporary_file(self) -> IO[bytes]:
        """It goes beside the output, since the system's directory may be held in memory."""
        return self._stack.enter_context(tempfile.TemporaryFile(dir=self._target.parent))

    def _read_range(self, offset: int, size: int) -> Iterator[bytes]:
        with self._target.open("rb") as file:
            file.seek(offset)
            for start in range(0, size, 2**22):
                yield file.read(min(2**22, size - start))

    def _reject_file(self, reason: str) -> ValueError:
        return ValueError(
            f"{self.path} does not belong to this sweep: {reason}; it is untouched, "
            "so run the sweep that wrote it, or choose another output"
        )


def _encode_chunk(block: TaskBlock, ids: list[int], data: bytes) -> bytes:
    entry = block.digest, block.row_count, ids, len(data), zlib.crc32(data)
    return f"{json.dumps(entry, separators=(',', ':'))}\n".encode()


@dataclass
class _BlockSpool:
    file: IO[bytes]

    def __iter__(self) -> Iterator[TaskBlock]:
        self.file.seek(0)
        with suppress(EOFError):
            while True:
                yield pickle.load(self.file)
