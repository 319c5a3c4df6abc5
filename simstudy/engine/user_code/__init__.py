"""Find the code and values that a study reads, digest them, and send them to workers."""

from simstudy.engine.user_code.digest import (
    changed_values,
    code_digest,
    fingerprint,
    is_users,
    library_fingerprint,
    same_code,
)
from simstudy.engine.user_code.shipping import CannotTravel, Payload, pack

__all__ = [
    "CannotTravel",
    "Payload",
    "changed_values",
    "code_digest",
    "fingerprint",
    "is_users",
    "library_fingerprint",
    "pack",
    "same_code",
]
