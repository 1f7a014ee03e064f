"""The trace kernel against plain torch: python benchmarks/hybrid.py [cpu | cuda] [section ...]

The sections are steps, braids, monodromies, knots and memory. Each baseline is given our operators
and blocks ready made, and we report the fastest of its variants.
"""

import cmath
import itertools
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from measure import duration, peak_megabytes, random_loops, report, seconds, speedup
from torch import Tensor

import pl_torus as pt
from pl_torus.classical.dp.loop_operators import build_curve_table, build_monodromy_boundary
from pl_torus.classical.kernel.operators import OperatorTable
from pl_torus.classical.links.closed_braids import BraidPaths
from pl_torus.topology.spaces import read_space

STEP_SIZES = [(5, 2, 32), (11, 8, 256), (31, 20, 256), (101, 50, 16), (301, 50, 8)]
BRAID_SIZES = [(4, 20), (5, 30), (6, 40), (7, 50), (8, 60)]
BRAID_COUNT, MONODROMY_COUNT = 4096, 256


def time_functions(device: str, *functions: Callable[[], object]) -> list[float]:
    def run_to_completion(function: Callable[[], object]) -> None:
        function()
        if device == "cuda":
            torch.cuda.synchronize()

    repeats = 20 if device == "cuda" else 3
    return seconds(*(partial(run_to_completion, each) for each in functions), repeats=repeats)


def make_dense(table: OperatorTable, device: str) -> Tensor:
    dense = np.zeros((len(table.operators), table.row_count, table.row_count), complex)
    for matrix, (rows, columns, values) in zip(dense, table.operators, strict=True):
        np.add.at(matrix, (rows, columns), values)
    return torch.tensor(dense, device=device)


def multiply_as_tree(matrices: Tensor) -> Tensor:
    """The product over the second axis, whose first matrix acts first."""
    while (count := matrices.shape[1]) > 1:
        pairs, rest = matrices.split([count - count % 2, count % 2], 1)
        earlier, later = pairs.unflatten(1, (-1, 2)).unbind(2)
        matrices = torch.cat([later @ earlier, rest], 1) if count % 2 else later @ earlier
    return matrices[:, 0]


def make_step_problem(N: int, loop_count: int, batch: int, device: str) -> tuple[list, Tensor]:
    loops = random_loops(2 * loop_count, N)
    torch.manual_seed(0)
    weights = torch.randn(batch, loop_count, 2, dtype=torch.float64) / 2
    return list(itertools.batched(loops, 2, strict=True)), weights.to(device)


def run_step(function: Callable[[Tensor], Tensor], weights: Tensor) -> Tensor:
    weights = weights.detach().requires_grad_()
    function(weights).real.sum().backward()
    return weights.grad


def compare_step(N: int, loop_count: int, batch: int, device: str) -> None:
    theory, (curves, weights) = pt.SO3(N), make_step_problem(N, loop_count, batch, device)
    table = build_curve_table(theory, list(itertools.chain(*curves)))
    bundle = read_space(theory, "RL", None).as_bundle(theory, True)
    rho = torch.tensor(build_monodromy_boundary(theory, table, [bundle]).start[0], device=device)
    dense = make_dense(table, device).unflatten(0, (loop_count, 2))
    sources = dense.abs().topk(2).indices  # each row has at most two entries
    factors = dense.gather(3, sources)

    def trace_by_tree(weights: Tensor) -> Tensor:
        steps = torch.einsum("bik,ikrc->birc", weights.cdouble(), dense)
        return (multiply_as_tree(steps) * rho.T).sum((1, 2))

    def trace_by_rows(weights: Tensor) -> Tensor:
        product = rho.expand(batch, -1, -1)
        for own, rows, values in zip(weights.unbind(1), sources, factors, strict=True):
            product = sum(
                (own[:, k, None] * values[k, :, j])[..., None]
                * product.index_select(1, rows[k, :, j])
                for k, j in itertools.product(range(2), repeat=2)
            )
        return product.diagonal(dim1=1, dim2=2).sum(1)

    functions = trace_by_tree, trace_by_rows, partial(pt.nn.wrt, theory, "RL", curves)
    steps = [partial(run_step, function, weights) for function in functions]
    for step in steps[:2]:
        torch.testing.assert_close(step(), steps[2]())
    *baselines, ours = time_functions(device, *steps)
    name = f"step, SO3({N}), {loop_count} loops, batch {batch}"
    speedup(name, min(baselines), ours, 2 if device == "cuda" else 0)


def compare_steps(device: str) -> None:
    for sizes in STEP_SIZES:
        compare_step(*sizes, device)


def compare_braid_batch(strands: int, length: int, device: str) -> None:
    theory = pt.SU2(7)
    table, boundary = BraidPaths(theory, strands, 1).all_operators
    dense = make_dense(table, device)
    blocks = [
        (dense[:, low:high, low:high].contiguous(), boundary.start[0, low])
        for low, high in itertools.pairwise(table.block_starts)
    ]
    torch.manual_seed(0)
    words = torch.randint(1, strands, (BRAID_COUNT, length))
    words = (words * (2 * torch.randint_like(words, 2) - 1)).to(device)

    def multiply_in_turn(block: Tensor, indices: Tensor) -> Tensor:
        product = block[indices[:, 0]]
        for column in indices.T[1:]:
            product = block[column] @ product
        return product

    def trace_densely(multiply: Callable[[Tensor, Tensor], Tensor]) -> Tensor:
        indices = words + strands - 1
        products = ((multiply(block, indices), weight) for block, weight in blocks)
        return sum(x.diagonal(dim1=1, dim2=2).sum(1) * weight for x, weight in products)

    baselines = [partial(trace_densely, multiply_in_turn)]
    if device == "cuda":  # a tree does the same products in fewer calls, and needs gigabytes
        baselines.append(partial(trace_densely, lambda x, indices: multiply_as_tree(x[indices])))
    ours = partial(pt.nn.jones, theory, words, strands)
    for baseline in baselines:
        torch.testing.assert_close(baseline(), ours())
    *times, own_time = time_functions(device, *baselines, ours)
    speedup(f"{BRAID_COUNT} braids, {strands} strands, {length} letters", min(times), own_time, 2)


def compare_braids(device: str) -> None:
    for sizes in BRAID_SIZES:
        compare_braid_batch(*sizes, device)


def compare_monodromies(device: str) -> None:
    curves, weights = make_step_problem(31, 8, MONODROMY_COUNT, device)
    powers = itertools.product(range(1, 17), repeat=2)
    matrices = [pt.Monodromy(f"R^{x} L^{y}").matrix for x, y in powers]
    evaluate = partial(pt.nn.wrt, pt.SO3(31))

    def evaluate_in_loop(weights: Tensor) -> Tensor:
        return torch.stack([evaluate(g, curves, x) for g, x in zip(matrices, weights, strict=True)])

    functions = evaluate_in_loop, partial(evaluate, torch.tensor(matrices), curves)
    steps = [partial(run_step, function, weights) for function in functions]
    torch.testing.assert_close(*(step() for step in steps))
    speedup(f"step, {MONODROMY_COUNT} monodromies, against a loop", *time_functions(device, *steps))


def evaluate_torus_knot(strands: int, device: str) -> None:
    """T(p, p + 1) in SU2(31), against Jones's closed formula."""
    p, q, t = strands, strands + 1, cmath.exp(-2j * cmath.pi / 31)
    word = list(range(1, p)) * q
    if device == "cuda":
        value = pt.nn.jones(pt.SU2(31), torch.tensor(word, device=device), p).item()
    else:
        value = pt.jones(pt.SU2(31), pt.Link.from_braid(word))
    expected = t ** ((p - 1) * (q - 1) // 2) * (1 - t ** (p + 1) - t ** (q + 1) + t ** (p + q))
    assert abs(value - expected / (1 - t**2)) < 1e-9


def time_torus_knots(device: str) -> None:
    evaluate_torus_knot(14, device)  # which compiles the kernel
    for strands, max_time in (16, 0), (18, 5 if device == "cuda" else 180):
        [time] = seconds(partial(evaluate_torus_knot, strands, device), repeats=0)
        target = f"<= {max_time} s" if max_time else ""
        report(
            f"T({strands},{strands + 1}), with its table", duration(time), target, time <= max_time
        )
    if device == "cpu":
        with open("/proc/self/status") as status:
            megabytes = int(status.read().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
        report(
            "peak memory of this process, with torch loaded",
            f"{megabytes:.0f} MB",
            "< 1000",
            megabytes < 1000,
        )


def run_sized_step(batch: int) -> None:
    curves, weights = make_step_problem(101, 50, batch, "cpu")
    run_step(partial(pt.nn.wrt, pt.SO3(101), "RL", curves), weights)


def measure_memory(device: str) -> None:
    for batch in (16, 256, 2048):
        setup = "from hybrid import run_sized_step; run_sized_step(1)"
        before, after = peak_megabytes(setup, f"run_sized_step({batch})")
        result = f"{after - before:.1f} MB, for {batch * 50 * 2 * 8 / 1e6:.2f} MB of weights"
        report(f"growth of peak memory, SO3(101), 50 loops, batch {batch}", result)


SECTIONS = {
    "knots": time_torus_knots,  # first, so that the peak memory is its own
    "steps": compare_steps,
    "braids": compare_braids,
    "monodromies": compare_monodromies,
    "memory": measure_memory,
}

if __name__ == "__main__":
    chosen_device, *names = sys.argv[1:] or ["cpu"]
    if chosen_device == "cuda":
        print(torch.cuda.get_device_name())
    for name in names or SECTIONS:
        SECTIONS[name](chosen_device)
