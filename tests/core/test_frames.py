import numpy as np
import pytest

from sidelong_proto.frames import Frame

FRAME = Frame(7, 500, np.array([1.5, 2.5]), np.array([[1, 2], [3, 4], [5, 6]], np.float32))


def test_the_channels_of_one_time_point_lie_together_as_little_endian_float32():
    assert FRAME.to_bytes().endswith(np.array([1, 3, 5, 2, 4, 6], "<f4").tobytes())
    read = Frame.from_bytes(FRAME.to_bytes())
    assert (read.connection, read.sequence, read.times_s.tolist()) == (7, 500, [1.5, 2.5])
    assert read.samples.tolist() == FRAME.samples.tolist()


def test_a_frame_cut_anywhere_is_refused():
    data = FRAME.to_bytes()
    for length in range(len(data)):
        with pytest.raises(ValueError, match="frame"):
            Frame.from_bytes(data[:length])
