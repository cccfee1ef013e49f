# SPDX-License-Identifier: Apache-2.0
"""Repeats measurements, and writes them as tables and plots."""

import csv
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

Job = Callable[[Path], float]   # Measures the build in a directory.
Cell = str | float


def format_cell(cell: Cell) -> str:
    if isinstance(cell, float) and cell < 100:
        return "%.3g" % cell
    return cell if isinstance(cell, str) else format(round(cell), ",")


@dataclass(frozen=True)
class Harness:
    ours: Path
    stock: Path
    output: Path
    runs: int
    rule_files: Sequence[Path]
    seeds: Sequence[int]        # Empty for all of them.

    def median(self, job: Job, build: Path) -> float:
        return statistics.median(job(build) for _ in range(self.runs))

    def side_by_side(self, job: Job) -> tuple[float, float]:
        """Returns stock's median and ours.  The builds take turns, so that a
        change in the machine's speed affects both."""
        stock, ours = zip(*((job(self.stock), job(self.ours))
                            for _ in range(self.runs)))
        return statistics.median(stock), statistics.median(ours)

    def table(self, name: str, heading: Sequence[str],
              rows: Iterable[Sequence[Cell]]) -> list[Sequence[Cell]]:
        """Prints ROWS as they come, saves them as NAME.csv, returns them."""
        def show(row: Sequence[Cell]) -> None:
            print(format_cell(row[0]).ljust(30),
                  *(format_cell(cell).rjust(max(len(title), 9))
                    for cell, title in zip(row[1:], heading[1:])), flush=True)

        print()
        show(heading)
        seen = []
        for row in rows:
            show(row)
            seen.append(row)
        with open(self.output / (name + ".csv"), "w", newline="") as file:
            csv.writer(file).writerows([heading, *seen])
        return seen

    def plot(self, name: str, x_label: str, y_label: str, xs: Sequence[Cell],
             series: Mapping[str, Sequence[Cell]],
             y_scale: str = "log") -> None:
        """Draws NAME.png, with XS evenly spaced."""
        figure = Figure(figsize=(7, 4), layout="constrained")
        axes = figure.subplots()
        for label, ys in series.items():
            axes.plot([format_cell(x) for x in xs], ys, "o-", label=label)
        axes.set(xlabel=x_label, ylabel=y_label, yscale=y_scale)
        axes.grid(which="both", alpha=0.3)
        axes.legend()
        figure.savefig(self.output / (name + ".png"), dpi=120)
