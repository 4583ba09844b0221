"""The order ids that a day has used (G3)."""

from collections.abc import Iterable, MutableMapping
from hashlib import sha256
from itertools import islice
from typing import Any, cast


class UsedIds:
    """Order references in the order they were used.

    This is the one part of the state that grows all day. The state's encoding therefore holds only its count
    and digest, and the digest takes in each id once, so a checkpoint costs the same at any hour.
    """

    __slots__ = ("_hashed", "_hasher", "refs")

    def __init__(self, refs: Iterable[str] = ()) -> None:
        # Not typed as a dict: compiled rules would then skip the `in` and `len` of a mapping that is shared.
        self.refs: MutableMapping[str, None] = dict.fromkeys(refs)
        self._hasher = sha256()
        self._hashed = 0

    def share(self, refs: MutableMapping[str, None], hashed: int, hasher: Any) -> None:
        """Takes over ids that are kept elsewhere. `hasher` has taken in the first `hashed` of them."""
        self.refs, self._hashed, self._hasher = refs, hashed, hasher.copy()

    def since(self, count: int) -> list[str]:
        """All but the first `count`, in time proportional to the answer."""
        latest = list(islice(reversed(cast(dict[str, None], self.refs)), len(self.refs) - count))
        latest.reverse()
        return latest

    def digest(self) -> str:
        """SHA-256 of the references, each followed by a line feed."""
        self._hasher.update("\n".join([*self.since(self._hashed), ""]).encode())
        self._hashed = len(self.refs)
        return self._hasher.hexdigest()
