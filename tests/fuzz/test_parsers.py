import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.fuzz.targets import TARGETS

CASES = 400


@pytest.mark.skipif(not hasattr(signal, "SIGPROF"), reason="there is no processor timer here")
def test_no_parser_crashes_or_hangs(tmp_path):
    command = [sys.executable, "-m", "tests.fuzz", "--cases", str(CASES), "--out", tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    accepted = dict(re.findall(r"(\w+): accepted (\d+)", done.stdout))
    # Damage that is always refused, or never, would try only the surface.
    assert [name for name in TARGETS if not 0.05 < int(accepted[name]) / CASES < 0.95] == []
