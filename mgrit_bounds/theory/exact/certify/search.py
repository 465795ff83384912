"""Branch and bound for the supremum of φ, and a sweep for the first |z| at which it is 1."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flint import arb

from mgrit_bounds.inputs.balls import Ball
from mgrit_bounds.theory.exact.algebra.field import IntractableError
from mgrit_bounds.theory.exact.certify.boxes import Box, Curve, Point, value_at
from mgrit_bounds.theory.exact.certify.chart import Chart

MAX_BOXES = 4000


@dataclass(frozen=True)
class Peak:
    """Exact bounds on the supremum of φ², and a point at which φ² is at least the lower one."""

    lower: Ball
    upper: Ball
    curve: Curve
    x: Point


def highest_peak(boxes: Sequence[Box], tolerance: Point) -> Peak:
    """Split the box with the highest bound until that is within `tolerance` of a value of φ²."""
    ends = [(box.curve, x) for box in boxes for x in (box.low, box.high)]
    lower, curve, x = max(((_attained(*end), *end) for end in ends), key=lambda found: found[0])
    heap: list[tuple[Ball, int, Box]] = []
    fresh, tickets = boxes, _tickets("the search for the supremum")
    while True:
        for box in fresh:
            estimate = box.estimate(enough=lower)
            if estimate.model is not None:
                value = estimate.model(arb(estimate.peak - box.centre)).lower()
                if value > lower:
                    lower, curve, x = value, box.curve, estimate.peak
            heapq.heappush(heap, (estimate.upper.neg(exact=True), next(tickets), box))
        negated, _, box = heapq.heappop(heap)
        upper = negated.neg(exact=True)
        if upper <= lower * (1 + tolerance):
            return Peak(lower, max(lower, upper), curve, x)
        fresh = box.halves()


def first_crossing(
    charts: Sequence[tuple[Chart, Box]], tolerance: Point, unbounded_by: Point | None
) -> tuple[Point, Point] | None:
    """Bounds on the least |z| at which φ reaches 1, or None if it is proved that it never does.

    The boxes come in order of |z|. φ is known to pass 1 by `unbounded_by`, if that is given.
    """
    chart, box = charts[0]
    first = chart.size(box.high if chart.end.far else box.low)
    if first == unbounded_by or _above_one(charts, first) or _starts_above(chart, box):
        return first, first
    tickets = _tickets("the search for the threshold")
    for chart, whole in charts:
        pending, far = [whole], chart.end.far
        while pending:
            box, _ = pending.pop(), next(tickets)
            estimate = box.estimate(enough=arb(1))
            if estimate.upper < 1 or (not box.low and _rises_to_one(chart, box)):
                continue
            if box.high - box.low <= tolerance * box.low:
                start = chart.size(box.high if far else box.low)
                return start, _reached(charts, start, tolerance, unbounded_by)
            parts = box.around_crossing(estimate.model, box.low * tolerance / 4)
            pending += parts if far else parts[::-1]
    return None


def stays_below_one(whole: Box) -> bool:
    """Whether φ < 1 is proved on all of a box."""
    pending, tickets = [whole], _tickets("the search for the threshold")
    while pending:
        box, _ = pending.pop(), next(tickets)
        if not box.estimate(enough=arb(1)).upper < 1:
            if not value_at(box.curve.squared, arb(box.centre)) < 1:
                return False
            pending += box.halves()
    return True


def _tickets(task: str) -> Iterator[int]:
    yield from range(MAX_BOXES)
    raise IntractableError(f"{task} did not end within {MAX_BOXES:,} intervals")


def _attained(curve: Curve, x: Point) -> Ball:
    value = value_at(curve.attained, arb(x))
    return value.lower() if value > 0 else arb(0)


def _starts_above(chart: Chart, box: Box) -> bool:
    """Whether the box starts at z = 0, and φ tends to 1 there from above."""
    if box.low or chart.end.far or not chart.limit_is_one:
        return False
    return bool(chart.squared(arb(0), 3)[2 if chart.end.level else 1] > 0)


def _rises_to_one(chart: Chart, box: Box) -> bool:
    """Whether φ tends to 1 at the end, and is below 1 on the rest of a box that touches it."""
    model = box.model() if chart.limit_is_one else None
    if model is None:
        return False
    excess = model.right_shift(2 if chart.end.level else 1)  # φ² − 1 over a power of x
    return bool(excess(box.offsets()) < 0)


def _reached(
    charts: Sequence[tuple[Chart, Box]], start: Point, tolerance: Point, unbounded_by: Point | None
) -> Point:
    """A |z| just beyond `start` by which φ has reached 1."""
    for stretch in (1, 2, 4):
        size = start * (1 + stretch * tolerance)
        if _above_one(charts, size) or (unbounded_by is not None and size >= unbounded_by):
            return size
    raise IntractableError(f"φ comes within round-off of 1 at |z| = {float(start):.12g}")


def _above_one(charts: Sequence[tuple[Chart, Box]], size: Point) -> bool:
    """Whether |z| = size lies in the range and φ is proved to exceed 1 there."""
    for chart, box in charts:
        x = chart.size(size)  # the map is its own inverse
        if x is not None and box.low <= x <= box.high:
            return bool(_attained(chart, x) > 1)
    return False
