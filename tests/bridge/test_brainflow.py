import time
from threading import Event

import numpy as np
import pytest
from tests.bridge.wire import Reader, bridging

from sidelong.errors import SidelongError
from sidelong_bridge.channels import Overrides
from sidelong_bridge.running import run_bridge
from sidelong_bridge.sources.brainflow import BrainFlowSource


def test_the_synthetic_board_streams_its_known_sines(redis_url):
    reader = Reader(redis_url, "synthetic")
    with bridging(BrainFlowSource("Synthetic", {}, Overrides(["Fz=POz"])), redis_url):
        times_s, samples = reader.signal(500)
        assert times_s[-1] == pytest.approx(time.time(), abs=2, rel=0)
    description = reader.description()
    assert (description.channels[:3], description.rate) == (("POz", "C3", "Cz"), 250)
    # The board puts 5 Hz on its first channel, 10 Hz on its second, and so on.
    assert (abs(np.fft.rfft(samples[:3, :250]))[:, 1:].argmax(axis=1) + 1).tolist() == [5, 10, 15]


@pytest.mark.parametrize(
    ("board", "settings", "message"),
    [
        ("cytron", {}, "no board .* cyton, "),
        ("cyton", {"port": "COM3"}, "no setting .*serial_port"),
        ("cyton", {"timeout": "soon"}, "whole number"),
        ("cyton", {}, "cannot open cyton .*serial_port="),
    ],
)
def test_a_board_that_cannot_be_opened_gets_advice(redis_url, board, settings, message):
    with pytest.raises(SidelongError, match=message):
        run_bridge(BrainFlowSource(board, settings), redis_url, Event())
