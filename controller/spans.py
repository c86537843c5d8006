"""Sets of times, as sorted lists of (start, end) that do not overlap."""

from collections.abc import Iterable, Sequence

Span = tuple[float, float]


def union(spans: Iterable[Sequence[float]]) -> list[Span]:
    """Spans that touch are joined."""
    joined: list[Span] = []
    for start, end in sorted((span[0], span[1]) for span in spans if span[1] > span[0]):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end))
        else:
            joined.append((start, end))
    return joined


def outside(start: float, end: float, spans: Iterable[Sequence[float]]) -> list[Span]:
    """The parts of (start, end) that none of the sorted spans covers."""
    free = []
    for span in spans:
        free.append((start, min(span[0], end)))
        start = max(start, span[1])
    return [(a, b) for a, b in (*free, (start, end)) if b > a]
