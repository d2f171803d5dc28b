"""Runs the benchmarks, and prints their figures. Usage: compare.py LPSFLOW [BENCHMARK...]"""

import sys
import tempfile
from pathlib import Path

import flows
import geometry
import parts
import preconditioners
import scalars
import steps
from runs import Bench

BENCHMARKS = {
    "steady": flows.steady,
    "startup": flows.startup,
    "startup-reference": flows.startup_reference,
    "taylor-green": flows.taylor_green,
    "cylinder": flows.cylinder,
    "baseline": steps.baseline,
    "sweeps": steps.sweeps,
    "scalars": scalars.scalars,
    "unstructured": geometry.unstructured,
    "unrefined": geometry.unrefined,
    "preconditioners": preconditioners.preconditioners,
    "operator": parts.operator,
    "sizes": parts.sizes,
    "ranks": parts.ranks,
    "many-ranks": parts.many_ranks,
    "messages": parts.messages,
    "checkpoint": parts.checkpoint,
    "reading": parts.reading,
}


def main() -> None:
    lpsflow, *names = sys.argv[1:]
    if not set(names) <= set(BENCHMARKS):
        sys.exit(f"the benchmarks are: {', '.join(BENCHMARKS)}")
    for name in names or BENCHMARKS:
        with tempfile.TemporaryDirectory() as scratch:
            BENCHMARKS[name](Bench(lpsflow, Path(scratch)))
        print(flush=True)


if __name__ == "__main__":
    main()
