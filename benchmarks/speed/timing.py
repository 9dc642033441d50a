"""Timing a command from outside, with the memory of all its processes."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

PIPEREL = str(Path(sys.executable).parent / "piperel")
_ARITHMETIC = "import numpy as np\nvalues = np.ones(2_000_000)\nfor _ in range(1000): np.exp(values).sum()"


@dataclass(frozen=True)
class Timing:
    """Seconds from the command's start. The two stages are read off the store's work folder."""

    seconds: float
    peak_gib: float
    prepared: float
    solved: float
    output: str
    processor_seconds: float  # of all its processes

    @property
    def fan_out(self) -> float:
        return self.solved - self.prepared


def measure(command: list[str], environment: dict[str, str], store: Path | None = None) -> Timing:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.time()
        process = psutil.Popen(command, env=os.environ | environment, stdout=output, stderr=errors)
        peak, prepared, solved = 0, start, start
        used: dict[int, float] = {}
        while True:
            with suppress(psutil.Error, FileNotFoundError):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
                used |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
                if store is not None:
                    prepared = max([prepared, *(path.stat().st_mtime for path in store.glob("work/*/*/prepared.json"))])
                    # Not the folder's own time, which changes again as its files are cleared away.
                    solved = max([solved, *(path.stat().st_mtime for path in store.glob("work/*/*/sums/*.npz"))])
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.2)
                break
        seconds = time.time() - start
        output.seek(0)
        errors.seek(0)
        if status:
            raise subprocess.SubprocessError(f"{command} ended with {status}:\n{errors.read()}")
        return Timing(seconds, peak / 2**30, prepared - start, solved - start, output.read(), sum(used.values()))


def two_core_speed_up() -> float:
    """What this machine gives two processes that share nothing. Virtual cores often give well under 2."""

    def seconds(processes: int) -> float:
        start = time.time()
        for process in [subprocess.Popen([sys.executable, "-c", _ARITHMETIC]) for _ in range(processes)]:
            process.wait()
        return time.time() - start

    return 2 * seconds(1) / seconds(2)
