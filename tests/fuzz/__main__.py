"""In a process of its own, for a crash in native code ends that."""

import argparse
import faulthandler
import random
import signal
import sys
import traceback
import warnings
from pathlib import Path
from tempfile import mkdtemp

from tests.fuzz.mutations import mutated
from tests.fuzz.targets import TARGETS
from wodnik import InputError

HANG = 5.0  # seconds of the processor, so that a busy machine makes no difference


def fuzz(name, cases, seed, folder):
    """Return how many inputs were accepted, and the faults. The input in hand is left in a file."""
    parse, samples = TARGETS[name](folder)
    for sample in samples:
        parse(sample)
    accepted, faults = 0, {}
    for case in range(cases):
        chance = random.Random(f"{name} {seed} {case}")
        (folder / "last").write_bytes(data := mutated(chance, chance.choice(samples), samples))
        signal.setitimer(signal.ITIMER_PROF, HANG)
        try:
            parse(data)
            accepted += 1
        except InputError:
            pass
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            if (place := f"{frame.filename}:{frame.lineno}") not in faults:
                (kept := folder / f"{name}-{case}").write_bytes(data)
                faults[place] = f"{kept}: {error!r:.200} at {place}"
        signal.setitimer(signal.ITIMER_PROF, 0)
    return accepted, list(faults.values())


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz")
    parser.add_argument("target", nargs="*", help=f"any of: {', '.join(TARGETS)}")
    parser.add_argument("--cases", type=int, default=10_000, help="for each target")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="the folder for inputs that fail")
    arguments = parser.parse_args()
    folder = arguments.out or Path(mkdtemp(prefix="wodnik-fuzz-"))
    print(f"After a crash or a hang, its input is {folder / 'last'}.", flush=True)
    faulthandler.enable()
    faulthandler.register(signal.SIGPROF, chain=True)  # shows where it hangs, and ends the process
    warnings.simplefilter("error", RuntimeWarning)
    failed = False
    for name in arguments.target or TARGETS:
        accepted, faults = fuzz(name, arguments.cases, arguments.seed, folder)
        print(f"{name}: accepted {accepted} of {arguments.cases}", *faults, sep="\n", flush=True)
        failed |= bool(faults)
    return failed


sys.exit(main())
