"""What sets of receivers see of the channel, in arrays that hold many sets at once.

A *pattern* is one value of the gains of a set's own users. With 16 users of two gains each there
are 65,536 states, but a pair of users can tell only four apart. So whatever depends on one set
alone is worked out once for each of its patterns.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrlib.model.channel import Channel

# A *cell* is one receiver in one pattern.
_FREE_CELLS = 3000  # so much padding takes less time than the NumPy calls of another batch
_MOST_CELLS = 30_000  # an array of this size stays in the processor's cache
_MOST_STATES = 500_000  # sets × states, which bounds the memory of `of_state`


class Batch(NamedTuple):
    """n sets of similar size, padded to k receivers and m patterns each.

    A receiver who pads a set hears nothing, and a pattern that pads one repeats another.
    """

    sets: NDArray  # (n,) which of the sets these are
    users: NDArray  # (n, k) the receivers, in order
    is_real: NDArray  # (n, k) false for the padding
    noise: NDArray  # (n, k, m) n₀/h in watts, and infinite where the gain is zero
    of_state: NDArray  # (n, H) each set's pattern in each state, as a flat index into (n, m)


def pattern_batches(channel: Channel, receivers: NDArray) -> Iterator[Batch]:
    """The patterns of sets of users (J, K), none of them empty. The largest come first."""
    # A set's patterns are counted like numbers, with one digit for each source that it sees.
    sees = channel.sources_of(receivers)
    bases = np.where(sees, channel.counts, 1)
    place_values = bases.cumprod(1) // bases
    sizes = receivers.sum(1)
    patterns = bases.prod(1)
    left = np.argsort(-sizes * patterns, kind="stable")
    while len(left):
        count = _batch_size(sizes[left], patterns[left], channel.state_count)
        sets, left = left[:count], left[count:]
        k, m = sizes[sets].max(), patterns[sets].max()
        users = np.argsort(~receivers[sets], axis=1, kind="stable")[:, :k]
        is_real = np.arange(k) < sizes[sets, None]
        source = channel.source[users, None]
        digits = np.arange(m) // place_values[sets[:, None, None], source] % channel.counts[source]
        noise = np.where(is_real[..., None], channel.noise[users[..., None], digits], np.inf)
        # In floats, since their product is many times faster.
        of_state = ((place_values * sees)[sets] @ channel.source_states).astype(np.intp)
        yield Batch(sets, users, is_real, noise, of_state + m * np.arange(count)[:, None])


def _batch_size(sizes: NDArray, patterns: NDArray, states: int) -> int:
    """How many of these sets, from the first on, are worth padding to one shape."""
    counts = np.arange(1, len(sizes) + 1)
    padded = counts * np.maximum.accumulate(sizes) * np.maximum.accumulate(patterns)
    fits = padded <= np.minimum((sizes * patterns).cumsum() + _FREE_CELLS, _MOST_CELLS)
    return max(1, min(int(fits.sum()), _MOST_STATES // states))
