"""`python -m benchmarks NAME [ARGUMENT ...]` runs one benchmark in the compiled build."""

import sys

from benchmarks.builds import COMPILED, HERE, program, run_benchmark

if not sys.argv[1:] or not sys.argv[1].isidentifier() or not (HERE / f"{sys.argv[1]}.py").exists():
    raise SystemExit("name a benchmark; docs/internals/performance.md lists them")
if not program(COMPILED).exists():
    raise SystemExit("there is no compiled build yet; `make bench-builds` installs it")
raise SystemExit(run_benchmark(*sys.argv[1:]))
