# ruff: noqa: NPY002
import numpy as np
import pytest

from simstudy.engine.replication.global_streams import GlobalStreams

USES = {
    "one number": np.random.random,
    "one normal": np.random.normal,
    "a whole turn of the state": lambda: np.random.bytes(624 * 4),
    "two turns": lambda: np.random.bytes(2 * 624 * 4),
    "a seed": lambda: np.random.seed(1),
    "another generator": lambda: np.random.set_bit_generator(np.random.PCG64(1)),
}


@pytest.mark.parametrize("use", USES)
def test_any_use_of_numpys_global_stream_is_noticed(use):
    streams = GlobalStreams()
    with streams.borrowed():
        assert not streams.disturbed()
        USES[use]()
        assert streams.disturbed()


def test_a_study_within_a_method_leaves_no_trace():
    outer = GlobalStreams()
    with outer.borrowed():
        with GlobalStreams().borrowed():
            np.random.random(5)
        assert not outer.disturbed()
