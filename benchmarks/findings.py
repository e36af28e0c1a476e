"""Reruns the findings of the papers behind the variants, and prints the tables of docs/findings.md.

python benchmarks/findings.py
"""

import findings_arrays
import findings_displacement
import findings_receivers
import findings_uwb
from threadpoolctl import threadpool_limits


def markdown(rows: list[list[object]]) -> str:
    cells = [[f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    return "\n".join(f"| {' | '.join(row)} |" for row in [cells[0], ["---"] * len(cells[0]), *cells[1:]])


def main() -> None:
    with threadpool_limits(1):
        for experiment in (
            *findings_displacement.ALL,
            *findings_arrays.ALL,
            *findings_receivers.ALL,
            *findings_uwb.ALL,
        ):
            print(f"### {experiment.__doc__}\n\n{markdown(experiment())}\n", flush=True)


if __name__ == "__main__":
    main()
