"""`sidelong demo` from start to ready, against importing its dependencies."""

import statistics
import subprocess
import sys
import time

from benchmarks.server.rig import SIDELONG

_DEPENDENCIES = "fastapi, uvicorn, numpy, scipy.signal, pydantic, redis, pylsl"
"""Only those that every install needs: the other libraries would flatter the ratio."""


def _import_s() -> float:
    began_s = time.perf_counter()
    subprocess.run([sys.executable, "-c", f"import os, {_DEPENDENCIES}; os._exit(0)"], check=True)
    return time.perf_counter() - began_s


def _ready_s() -> float:
    began_s = time.perf_counter()
    with subprocess.Popen(
        [*SIDELONG, "demo", "--port=0"], stdout=subprocess.PIPE, text=True
    ) as demo:
        try:
            next(line for line in demo.stdout or () if "is ready" in line)
            return time.perf_counter() - began_s
        finally:
            demo.terminate()
            demo.communicate()


def start() -> None:
    pairs = [(_import_s(), _ready_s()) for _ in range(5)]
    import_s, ready_s = map(statistics.median, zip(*pairs, strict=True))
    print(
        f"Demo ready in {ready_s:.2f} s, imports {import_s:.2f} s, ratio "
        f"{ready_s / import_s:.2f} (target 3)"
    )
