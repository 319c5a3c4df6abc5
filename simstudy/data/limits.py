"""The sizes past which a file is refused."""

from simstudy._core.errors import require

MAX_BYTES = 50_000_000
MAX_CELLS = 5_000_000


def check_size(size: int, limit: int, unit: str) -> None:
    require(size <= limit, f"it has {size:,} {unit}, past the limit of {limit:,}")
