"""The commands about devices: benchmark, score and devices."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..classical.numbers.estimates import Estimate
from .estimates import get_device
from .options import MITIGATIONS, add_output_options, add_record_option, read_integer
from .pictures import get_picture_path, save_picture
from .report import (
    Printout,
    add_estimate,
    reporting_providers,
)

if TYPE_CHECKING:
    from ..estimation.benchmark.report import Report as BenchmarkReport


def add_benchmark_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--device", help="a device's name, or a profile's name or path (default: a simulator)")
    about = "trace tests of torus bundles (the default), or Jones tests of braids"
    add("--family", choices=("bundle", "braid"), default="bundle", help=about)
    add("--rungs", type=read_integer, default=6, help="how many to climb at most (default 6)")
    add("--shots", type=read_integer, help="for each rung (default: for an error bar of 0.05)")
    add("--mitigation", choices=MITIGATIONS, help="by default the profile's, or else readout")
    add("--seed", type=read_integer, default=0, help="fixes the ladder (default 0)")
    add("--export", metavar="FOLDER", help="write OpenQASM and answers; run only with --device")
    add("--qasm-version", type=read_integer, default=2, metavar="N", help="2 (the default) or 3")
    add_record_option(add)
    add_output_options(add)


def run_benchmark(args: Namespace) -> None:
    from ..backends.backend import Backend
    from ..estimation.benchmark.climb import benchmark as climb

    picture = get_picture_path(args, None)
    backend = None if args.export and args.device is None else Backend(get_device(args))
    options = {
        key: getattr(args, key)
        for key in ("rungs", "shots", "mitigation", "seed", "output", "export", "record", "family")
    }
    with reporting_providers(backend.name if backend else None):
        report = climb(backend, **options, version=args.qasm_version)
    if backend is None and not args.json:
        print(f"the circuits, answers.csv and counts.csv are in {args.export}")
    else:
        _show(report, backend.name if backend else "", picture if backend else None, args)


def add_score_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add("folder", help="as written by --export or --record, with its counts.csv filled in")
    add("--plot", metavar="FILE", help="draw it")


def run_score(args: Namespace) -> int:
    from ..estimation.scoring import score_and_wholeness

    args.output = None
    picture = get_picture_path(args, None)
    result, is_whole = score_and_wholeness(args.folder)
    if isinstance(result, Estimate):
        if picture is not None:
            save_picture(picture, lambda plot: plot.estimates({args.folder: result}))
        report = Printout()
        add_estimate(report, result)
        report.print(args)
    else:
        _show(result, args.folder, picture, args)
    return 0 if is_whole else 1


def _show(report: BenchmarkReport, title: str, picture: Path | None, args: Namespace) -> None:
    save_picture(picture, lambda plot: plot._benchmark(report, title))
    if not args.json:
        print(report)
        return
    best = report.largest_passed
    fields = {
        "rows": [row._asdict() for row in report.rows],
        "largest_passed": best and best.rung,
        "error_per_gate": report.error_per_gate,
        "error_covers": "shot noise alone",
    }
    print(json.dumps(fields))


def run_devices(args: Namespace) -> None:
    import pennylane as qml

    from ..backends.profiles import load_profile, shipped
    from ..backends.registry import driver_of, missing_package

    rows: list[dict[str, Any]] = []
    for name, path in shipped().items():
        profile = load_profile(path)
        missing = missing_package(profile.device_name)
        rows.append(
            {
                "profile": name,
                "device": profile.device_name,
                "installed": not missing,
                "package": missing,
                "paid": driver_of(profile).paid,
                "path": str(path),
            }
        )
    installed = sorted(qml.plugin_devices)
    if args.json:
        print(json.dumps({"profiles": rows, "devices": installed}))
        return
    print(f"{'profile':<14} {'device':<17} status")
    for row in rows:
        status = "installed" if row["installed"] else f"pip install {row['package']}"
        paid = f"; paid, so use a copy of {row['path']}" if row["paid"] else ""
        print(f"{row['profile']:<14} {row['device']:<17} {status}{paid}")
    print(f"\nPennyLane devices, which --device takes too: {', '.join(installed)}")
