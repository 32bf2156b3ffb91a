"""How many shots to hand out at once. It changes no count, only how work is shared and timed."""

import math

from qecbench.results.tally import Tally

# Slices aim at this long, so that slow decoders share workers and show progress.
SLICE_SECONDS = 1.0
# A decoder that works across shots needs some to work across, and is unfairly slowed by the last
# few of every batch. So a slice has up to AMPLE_SLICE shots while that takes under LONG_SECONDS.
MIN_SLICE = 64
AMPLE_SLICE = 1024
LONG_SECONDS = 30.0
# A point whose chunks are this small is large, and one shot of it may take a minute. A slice cannot
# be stopped, so under a time budget the first is one shot, and each is at most GROWTH times those
# before it: a few quick shots say little about the next.
LARGE_POINT = 4096
GROWTH = 8


def slice_size(done: Tally, left: int, seconds_left: float, largest_chunk: int) -> int:
    """An even share of the `left` shots of a chunk, given the shots that are `done`."""
    wanted: float = MIN_SLICE
    if done.shots:
        pace = done.shots / max(done.seconds, 1e-9)
        wanted = max(pace * SLICE_SECONDS, min(pace * LONG_SECONDS, AMPLE_SLICE), MIN_SLICE)
        wanted = max(min(wanted, pace * seconds_left), 1)
    if seconds_left < math.inf and largest_chunk <= LARGE_POINT:
        wanted = min(wanted, GROWTH * done.shots or 1)
    return math.ceil(left / math.ceil(left / wanted))
