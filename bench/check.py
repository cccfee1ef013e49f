# SPDX-License-Identifier: Apache-2.0
"""How long "ovs-ofctl check-flows" takes, by the size and shape of a file."""

import random
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import workloads
from harness import Cell, Harness

SIZES = 10_000, 40_000, 160_000


def crossed(n: int) -> list[str]:
    """Each flow overlaps half of the others, but they all do the same."""
    return [f"reg{i % 2}={i},actions=drop" for i in range(n)]


def deletions(n: int) -> list[str]:
    """The field that selects the flows changes halfway."""
    rng = random.Random(n)
    return [f"reg0={rng.getrandbits(32)},reg1={rng.getrandbits(32)},actions=1"
            if i < n // 2 else f"delete reg{4 * i // n - 2}={i}"
            for i in range(n)]


def random_masks(n: int) -> list[str]:
    """No index does well with these."""
    rng = random.Random(n)
    masks = (rng.getrandbits(128) | rng.getrandbits(128) for _ in range(n))
    return [f"xxreg0={rng.getrandbits(128) & mask:#x}/{mask:#x},"
            f"actions={1 + i % 9}" for i, mask in enumerate(masks)]


def seconds(build: Path, lines: list[str]) -> float:
    with tempfile.NamedTemporaryFile("w") as file:
        file.writelines(line + "\n" for line in lines)
        file.flush()
        start = time.perf_counter()
        result = subprocess.run(
            [str(build / "utilities/ovs-ofctl"), "check-flows", file.name],
            stdout=subprocess.DEVNULL)
        if result.returncode not in (0, 2):
            raise RuntimeError("check-flows failed")
        return time.perf_counter() - start


def by_size(h: Harness) -> None:
    shapes: dict[str, Callable[[int], list[str]]] = {
        "host routes": workloads.host_routes,
        "pipeline": workloads.pipeline,
        "crossed, same actions": crossed,
        "half deletions": deletions,
        "random masks": random_masks,
    }

    def rows() -> Iterator[Sequence[Cell]]:
        for name, make in shapes.items():
            yield name, *(h.median(partial(seconds, lines=make(n)), h.ours)
                          for n in SIZES)

    h.table("check", ("check-flows, s", *map("{:,}".format, SIZES)), rows())
