import signal

import pytest
from tests.bridge.wire import Outlet, Reader, unique
from tests.support.processes import run_cli


def test_lsl_finds_the_local_server_applies_its_flags_and_stops_on_ctrl_c(redis_url, start):
    with Outlet(unique(), ("TP9", "AF7", "TP10")) as outlet:
        flags = ("--channels", "TP9=PO7, AF7=-", "--unit", "0,5", "--peer", "127.0.0.1")
        bridge = start("bridge", "lsl", "--name", outlet.name, "--as", "bed 1", *flags)
        reader = Reader(redis_url, "bed 1")
        bridge.until(reader.count, "samples came")
        assert bridge.stop(signal.SIGINT) == 0
    assert reader.description().channels == ("PO7", "TP10")
    _, samples = reader.signal()
    assert samples[0, 1] - samples[0, 0] == 0.5


def test_simulate_streams_the_channels_and_rate_asked_for(redis_url, start):
    bridge = start("bridge", "simulate", "--channels", "PO7,PO8", "--rate", 500)
    reader = Reader(redis_url, "simulated")
    bridge.until(reader.count, "samples came")
    assert (reader.description().channels, reader.description().rate) == (("PO7", "PO8"), 500)
    assert bridge.stop() == 0


@pytest.mark.usefixtures("runtime")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("lsl", "--name", "amp"), "Start `sidelong serve` first"),
        (("lsl", "--name", "amp", "--redis", "redis://127.0.0.1:port"), "--redis takes"),
        (("replay", "run.fif", "--speed", "0"), "--speed must be above 0"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    result = run_cli("bridge", *arguments)
    assert result.returncode == 1
    assert message in result.stderr
