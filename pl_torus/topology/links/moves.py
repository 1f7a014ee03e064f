"""Take away what the first two Reidemeister moves can, in a time linear in the crossings.

Both moves show in the order in which a component meets its crossings. At a kink it meets one
crossing twice running. Where one strand lies on another, it passes over two crossings running,
which have opposite signs, and the other strand passes under the same two.
"""

from collections.abc import Sequence


def remaining_crossings(after: list[int], before: list[int], signs: Sequence[int]) -> list[int]:
    """Those that are left, in order. The two lists are a diagram's ``neighbouring_passes``."""
    after, before = list(after), list(before)
    is_left = [True] * len(signs)
    waiting = list(reversed(range(len(after))))  # passes whose next arc may allow a move

    def remove(crossing: int) -> None:
        is_left[crossing] = False
        for each in (2 * crossing, 2 * crossing + 1):
            previous, following = before[each], after[each]
            after[previous], before[following] = following, previous
            waiting.append(previous)

    while waiting:
        this = waiting.pop()
        following = after[this]
        first, second = this >> 1, following >> 1
        if not is_left[first]:
            continue
        is_level = (this & 1) == (following & 1)  # over both, or under both
        other_strand_joins_them = following ^ 1 in (after[this ^ 1], before[this ^ 1])
        if following == this ^ 1:
            remove(first)
        elif is_level and other_strand_joins_them and signs[first] != signs[second]:
            remove(first)
            remove(second)
    return [crossing for crossing, left in enumerate(is_left) if left]
