"""The samples of one block, from a generator that makes them one by one or all at once."""

from collections.abc import Callable, Iterator
from typing import Any

from simstudy._core.batching import as_batch
from simstudy._core.errors import listing, require
from simstudy._core.streams import ReplicationStreams, stream
from simstudy.engine.replication import samples
from simstudy.engine.replication.faults import Failure, guard
from simstudy.engine.replication.glimpse import Glimpser
from simstudy.engine.replication.supervision import Account, Call, Supervisor, replayed

Drawn = tuple[Any, Iterator[Any]]  # the whole batch if there is one, and the samples one at a time


class Source:
    def __init__(
        self, generate: Callable[..., Any], batched: bool, key: tuple[int, str, str, int], size: int
    ) -> None:
        self._generate = generate
        self._batched = batched
        self._key = key
        self._size = size
        self._start = key[-1] * size
        self._streams = None if batched else ReplicationStreams(stream(*key), size)
        self._account = Account()
        self._glimpser = Glimpser(self._start, size)
        self._drawn = size

    def supervised(self, count: int, supervisor: Supervisor) -> Drawn:
        """The first ``count`` samples as a run draws them. One that failed is a ``Failure``."""
        self._drawn = self._size if self._batched else count
        batch, drawn = self._draw(supervisor.watch(self._call, self._key, self._account), count)
        if not self._glimpser.looking:
            return batch, drawn
        if batch is None:
            return None, self._glimpsed(drawn, supervisor)
        trace = supervisor.streams.trace()
        used = self._batch_used_rng()
        for row in range(self._size):
            if self._glimpser.looking:
                place = self._start + row if used else row if trace else None
                self._glimpser.see(samples.take(batch, row), (place, trace))
        return batch, drawn

    def notes(self, count: int) -> dict[str, list[Any]]:
        return {
            "generator_warnings": self._account.warnings(self._start, count),
            "generator_seconds": [self._account.seconds / self._drawn],
            "data": self._glimpser.notes(),
        }

    def replay(self, row: int) -> Any:
        call = replayed(self._call, self._key)
        return samples.take(call(None, None), row) if self._batched else call(row, None)

    def replay_all(self) -> Drawn:
        return self._draw(replayed(self._call, self._key), self._size)

    def _call(self, row: int | None, data: None) -> Any:
        if self._streams:
            return self._generate(self._streams[row])
        self._rng = stream(*self._key)
        batch = as_batch(self._generate(self._rng))
        rows = samples.rows_in(batch)
        require(
            rows == {self._size}, f"asked for {self._size} replications, it gave {listing(rows)}"
        )
        return batch

    def _draw(self, call: Call, count: int) -> Drawn:
        if not self._batched:
            return None, (guard("generator", call, row, None) for row in range(count))
        batch = guard("generator", call, None, None)
        if isinstance(batch, Failure):
            return None, iter([batch] * count)
        return batch, (samples.take(batch, row) for row in range(count))

    def _glimpsed(self, drawn: Iterator[Any], supervisor: Supervisor) -> Iterator[Any]:
        for row, data in enumerate(drawn):
            if self._glimpser.looking and self._streams:
                place = self._start + row if self._streams.used(row) else None
                seen = None if isinstance(data, Failure) else data
                self._glimpser.see(seen, (place, supervisor.streams.trace()))
            yield data

    def _batch_used_rng(self) -> bool:
        bits: Any = self._rng.bit_generator
        fresh = stream(*self._key).bit_generator.state["state"]["state"]
        return bits.seed_seq.n_children_spawned or (bits.state["state"]["state"] != fresh).any()
