"""Plants one-line faults in the reducer, one at a time and in memory, and counts those that the audit catches.

    python -m tests.audit.mutating [--dense-only] [RULE...]

It tries the days of `corners` and then dense days, and stops at the first that shows the fault.
A fault counts as caught only by a finding. The run exits 1 if one is missed, or if its line has left the reducer.
"""

import sys
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib import import_module
from importlib.machinery import SourceFileLoader
from pathlib import Path
from unittest.mock import patch

from events.vocabulary.stored import encode
from projections.audit.auditor import audit_entries
from tests.audit.corners import CORNERS, corner
from tests.audit.reducer_faults import FAULTS
from tests.audit.running import entries
from tests.support.dense_mechanisms import mechanism_days

CORE, SEEDS = "exchange.core", 200


def day_makers(dense_only):
    dense = {f"seed {seed}": partial(mechanism_days, seed, 400, 1 + (seed % 5 == 0)) for seed in range(SEEDS)}
    return dense if dense_only else {f'"{name}"': partial(corner, name) for name in CORNERS} | dense


@cache
def sound_run(make):
    """Each command, with the bytes of its right events. On these the audit is known to be clean."""
    run = list(entries(make()))
    assert not any(result.findings for result in audit_entries(run))
    return [(command, encode(events)) for _, command, events in run]


def source_of(module):
    return Path(import_module(f"{CORE}.{module}").__file__)


@contextmanager
def _fresh_core():
    package = sys.modules["exchange"]
    with patch.dict(sys.modules), patch.object(package, "core"):
        for name in [name for name in sys.modules if name.startswith(CORE)]:
            del sys.modules[name]
        yield


def faulty_reducer(module, old, new):
    """`State` and `step` of a second copy of the core, in which one module's source has been changed."""
    path, get_code = source_of(module), SourceFileLoader.get_code
    faulty = compile(path.read_text().replace(old, new), path, "exec")

    def code(loader, name):
        return faulty if name == f"{CORE}.{module}" else get_code(loader, name)

    with _fresh_core(), patch.object(SourceFileLoader, "get_code", code):
        return import_module(f"{CORE}.state").State, import_module(f"{CORE}.reducer").step


def outcome(fault, makers):
    """Whether the fault was caught, and in words what became of it."""
    new_state, step = faulty_reducer(*fault)
    had_effect = False
    for name, make in makers.items():
        state, sound, run, differs = new_state(), sound_run(make), [], False
        # A reducer that breaks down is judged by what it did until then.
        with suppress(Exception):
            for command, right in sound:
                events = step(state, command)
                run.append((state.seq, command, events))
                differs = differs or encode(events) != right
        had_effect = had_effect or differs
        for result in audit_entries(run) if differs else ():
            for finding in result.findings:
                return True, f"caught on {name}, as {finding.rule} ({finding.check})"
    return False, "MISSED, though it changed events" if had_effect else "MISSED: it changed no event"


def main(words):
    makers, rules = day_makers("--dense-only" in words), [word for word in words if not word.startswith("-")]
    caught = []
    for module, faults in FAULTS.items():
        for rule, old, new in faults:
            if rules and rule not in rules:
                continue
            places = source_of(module).read_text().count(old)
            found, what = (
                outcome((module, old, new), makers) if places == 1 else (False, f"STALE: in {places} places")
            )
            print(f"{rule} {module}: {old.strip()} -> {new.strip()}\n    {what}", flush=True)
            caught.append(found)
    print(f"the audit caught {sum(caught)} of {len(caught)} faults")
    return 0 if caught and all(caught) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
