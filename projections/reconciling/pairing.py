"""Ways to pair the items of two lists, all in time that is linear in their lengths."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

L = TypeVar("L")
R = TypeVar("R")

_QUARTER_HOUR_MS = 900_000


def align(left: Sequence[Hashable], right: Sequence[Hashable]) -> list[tuple[range, range]]:
    """The gaps: each a run of places on the left and a run on the right, between stretches that are equal.

    A market maker repeats itself all day, so only the order of its quotes can show which one is missing.
    """
    left_end, right_end = len(left), len(right)
    here = there = 0
    while here < left_end and there < right_end and left[here] == right[there]:
        here, there = here + 1, there + 1
    while here < left_end and there < right_end and left[left_end - 1] == right[right_end - 1]:
        left_end, right_end = left_end - 1, right_end - 1
    if left_end - here == right_end - there == 1:
        return [(range(here, left_end), range(there, right_end))]
    gaps = []
    while here < left_end or there < right_end:
        if here < left_end and there < right_end and left[here] == right[there]:
            here, there = here + 1, there + 1
            continue
        next_here, next_there = _nearest_equals(left, range(here, left_end), right, range(there, right_end))
        gaps.append((range(here, next_here), range(there, next_there)))
        here, there = next_here, next_there
    return gaps


def _nearest_equals(
    left: Sequence[Hashable], lefts: range, right: Sequence[Hashable], rights: range
) -> tuple[int, int]:
    seen_left: dict[Hashable, int] = {}
    seen_right: dict[Hashable, int] = {}
    for step in range(max(len(lefts), len(rights)) if lefts and rights else 0):
        if step < len(lefts):
            here = seen_left.setdefault(left[lefts[step]], lefts[step])
            if left[here] in seen_right:
                return here, seen_right[left[here]]
        if step < len(rights):
            there = seen_right.setdefault(right[rights[step]], rights[step])
            if right[there] in seen_left:
                return seen_left[right[there]], there
    return lefts.stop, rights.stop


def pair(
    left: list[L], right: list[R], keys: Iterable[Callable[[L | R], Hashable | None]]
) -> tuple[list[tuple[L, R]], list[L], list[R]]:
    """Pairs by each key in turn, the strictest first, and returns what is left of each list too.

    Items with the same key pair off in order. One whose key is None waits for the next.
    """
    pairs: list[tuple[L, R]] = []
    for key in keys:
        if not left or not right:
            break
        waiting: defaultdict[Hashable, list[int]] = defaultdict(list)
        for index in reversed(range(len(right))):
            if (found := key(right[index])) is not None:
                waiting[found].append(index)
        unpaired, taken = [], set()
        for item in left:
            if indexes := waiting.get(key(item)):
                taken.add(indexes[-1])
                pairs.append((item, right[indexes.pop()]))
            else:
                unpaired.append(item)
        left, right = unpaired, [item for index, item in enumerate(right) if index not in taken]
    return pairs, left, right


def zone_offset_ms(times: Iterable[tuple[int | None, int | None]], tolerance_ms: int) -> int:
    """How far the first clock is ahead, if nearly all the times are a whole number of quarter hours apart."""
    gaps = [ours - theirs for ours, theirs in times if ours is not None and theirs is not None]
    rounded = [round(gap / _QUARTER_HOUR_MS) * _QUARTER_HOUR_MS for gap in gaps]
    offsets = Counter(
        offset for gap, offset in zip(gaps, rounded, strict=True) if abs(gap - offset) <= tolerance_ms
    )
    offset, count = next(iter(offsets.most_common(1)), (0, 0))
    return offset if count > max(1, len(gaps) // 2) else 0
