"""Resume the files of earlier releases. This runs only if some stored row matches no task."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from .._support.checks import MissingDependencyError
from .._support.notices import handled_by, warn
from ..algebra.notation import AmbiguousInputError
from ..topology.links.codes import written_code
from ..topology.snappy.spelling import spelt
from ..topology.snappy.tables import link_in_tables
from .columns import LABEL_ROLES, Cells, get_role
from .results import decode_row, encode_row
from .stored_rows import StoredRows
from .tasks import OPTION_ROLES, Task, TaskBlock, TaskPlanner

if TYPE_CHECKING:
    from .on_device import DeviceRows


def migrate_block(
    block: TaskBlock, stored: StoredRows, planner: TaskPlanner, device: DeviceRows | None
) -> int:
    """Account for the stored rows that an earlier release wrote for this block.

    A row with the same meaning under another key is kept. A row that came from another reading of
    its input is removed, so that no file mixes the two. Returns the number of removed rows.
    """
    methods = [] if device is None else device.former_methods

    def pop_line(task: Task) -> bytes | None:
        """Rows of SnapPy's objects once had their subject as a name, and methods had no basis."""
        for row in (task.template, task.template._replace(name=task.run_name)):
            for each in (row, *(row._replace(method=x + task.settings) for x in methods)):
                if (line := stored.pop_line(each)) is not None:
                    name = task.template.name
                    return line and encode_row(decode_row(type(row), line)._replace(name=name))
                stored.drop_truncated_line(each)
        return None

    block.lines |= {task.id: line for task in block.tasks if (line := pop_line(task))}
    kept = [block.lines[task.id] for task in block.tasks if task.id in block.lines]
    block.tasks = [task for task in block.tasks if task.id not in block.lines]
    if device is not None and block.tasks and any(b" basis=" not in line for line in kept):
        warn(
            "some stored rows do not say which basis their circuits had, and the new rows have "
            f"basis={device.basis}. Under noise the two may disagree. Release 0.3 used "
            "basis='auto', and those before it 'register'"
        )
    # Release 466b211 computed the lines that start with #.
    removed_count = sum(map(stored.drop_name, planner.table.comment_cells))
    with handled_by(lambda _: None):
        for record in block.records if stored else ():
            cells = planner.get_cells(record)
            keys = set()
            try:
                keys = {task.template.key for task in planner.expand_cells(cells)}
            except (ValueError, TypeError, MissingDependencyError) as error:
                if isinstance(error, AmbiguousInputError):  # earlier releases chose one reading
                    roles = "name", "input", "link", "manifold", "monodromy"
                    name = next(str(cells[role]) for role in roles if role in cells)
                    removed_count += stored.drop_name(" ".join(name.split()))
            for task in _list_former_tasks(cells, record.cells, planner):
                removed_count += task.template.key not in keys and pop_line(task) is not None
    return removed_count


def _list_former_tasks(cells: Cells, row: list[Any], planner: TaskPlanner) -> Iterator[Task]:
    """Yield the tasks of a record as earlier releases read it."""
    ignored = [*OPTION_ROLES, "strands", "loops" if "link" in cells else "colours"]
    ignored += [] if planner.layout.kind == "surgery" else ["slopes"]
    cells = {role: cell for role, cell in cells.items() if role not in ignored}
    readings = [cells]
    subject = cells.get("monodromy", cells.get("manifold", cells.get("input")))
    if "link" in cells:  # a column of names could win over one of codes
        columns = zip(map(get_role, planner.layout.names), row, strict=False)
        readings += [cells | {"link": cell} for role, cell in columns if role in LABEL_ROLES]
    elif subject is not None or "a" in cells:
        # T^3 and a bundle's name were monodromies, and a column 'manifold' made all rows canonical.
        bundle = {role: cell for role, cell in cells.items() if role not in ("input", "manifold")}
        bundle |= {} if subject is None else {"monodromy": subject}
        if "input" in cells or "monodromy" in cells or planner.options.turaev_viro:
            readings.append(bundle)
        if "manifold" in planner.layout.roles:
            readings.append(bundle | {"framing": "canonical"})
    for reading in readings:
        with suppress(ValueError, TypeError, MissingDependencyError):
            yield from (tasks := planner.expand_cells(reading))
            # T(2,4) and 8^2_14 had SnapPy's orientation and order of components.
            link = "".join(str(reading.get("link")).split())
            if "^" in link or link.lstrip("-").upper().startswith("T("):
                name, is_mirrored = spelt(link.lstrip("-").upper()), link.startswith("-")
                diagram = link_in_tables(name).mirrored() if is_mirrored else link_in_tables(name)
                cells = reading | {"link": written_code(diagram), "name": tasks[0].template.name}
                for task in planner.expand_cells(cells):
                    stored_name = {"link": "-" * is_mirrored + name} if planner.has_links else {}
                    yield task._replace(template=task.template._replace(**stored_name))
