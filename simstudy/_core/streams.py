"""Random streams named by a seed and a key, independent of the order they are opened in."""

import hashlib

import numpy as np

from simstudy._core.errors import check_count


def stream(seed: int, *key: str | int) -> np.random.Generator:
    """Open the stream of a key. Stored results depend on this mapping: never change it."""
    check_count("seed", seed, least=0)
    digest = hashlib.blake2b("\x1f".join(map(str, key)).encode(), digest_size=16).digest()
    words = np.frombuffer(digest, dtype="<u4").tolist()
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=words)))


class ReplicationStreams:
    """One stream for each replication of a block, at the price of one generator.

    However many numbers a replication takes, the next starts at the same place.
    """

    def __init__(self, rng: np.random.Generator, count: int) -> None:
        self._rng = rng
        self._states = rng.bit_generator.random_raw((count, 4))

    def __getitem__(self, row: int) -> np.random.Generator:
        self._rng.bit_generator.state = {
            "bit_generator": "SFC64",
            "state": {"state": self._states[row]},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return self._rng
