"""`wodnik run` as a process, on the site.toml in a folder."""

import os
import re
import signal
import subprocess
import sys

from tests.servers import wait_until

COMPILING = 240  # seconds that a first step may take


class Wodnik:
    def __init__(self, folder, **environment):
        self.folder, self.environment = folder, os.environ | environment
        self.process = None

    def start(self, *options, **environment):
        command = [sys.executable, "-c", "from wodnik.cli import main; main()", "run", "site.toml"]
        with (self.folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                [*command, *options],
                cwd=self.folder,
                stderr=log,
                env=self.environment | environment,
            )

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(timeout=60)

    def close(self):
        if self.process:
            self.stop(signal.SIGKILL)

    def wait_for_log(self, text):
        wait_until(lambda: text in self.log or self.process.poll() is not None, COMPILING)
        assert text in self.log

    @property
    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    @property
    def worker(self):
        return int(re.findall(r"worker is process (\d+)", self.log)[-1])
