"""`python -m benchmarks.server [latency] [wide] [sessions] [memory] [start]`, or all of them."""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.bridge import LOOPBACK
from benchmarks.server import latency, load
from benchmarks.server.rig import rig
from benchmarks.server.start import start

from sidelong_cli.embedded_redis import embedded_redis

_ON_A_SERVER = {
    "latency": latency.latency,
    "wide": latency.wide,
    "sessions": load.sessions,
    "memory": load.memory,
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (settings := Path(folder, "lsl_api.cfg")).write_text(LOOPBACK)
        os.environ.update(LSLAPICFG=str(settings), SIDELONG_RUNTIME_DIR=folder)
        for name in sys.argv[1:] or [*_ON_A_SERVER, "start"]:
            if name == "start":
                start()
                continue
            with embedded_redis() as url, rig(url) as running:
                _ON_A_SERVER[name](running)


if __name__ == "__main__":
    main()
