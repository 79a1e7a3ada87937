"""Sizes past which input is refused, and sizes at which one method hands over to another."""

# Refused above these.
USERS = 2000
TILES = 180 * 360
USERS_TIMES_TILES = 5_000_000
LEVELS = 32
STATES_PER_USER = 256
LOAD = 300  # bit/s/Hz; energy grows like 2^load, and its square must stay a finite float
SCENARIO_BYTES = 64 * 2**20
CHANNEL_BYTES = 64 * 2**20
TABLE_GAINS = 2_000_000  # states × users
TRACE_BYTES = 256 * 2**20
RESULT_BYTES = 512 * 2**20
DRAWS = 100_000

# A bracket replaces the optimum above these. A "rate" is one (state, stream, receiver).
LISTED_STATES = 2**16
LISTED_RATES = 12_000_000
LISTED_MULTIPLIERS = 2000  # or more, if `dual_work` is at most LISTED_WORK
LISTED_WORK = 20_000_000_000  # 3,000 multipliers on 2,048 states, or 30,000 on 128

# An audience within these is searched to the end. A larger one gets a fixed amount of work.
SEARCH_USERS = 12
SEARCH_STATES = 2**12  # for more users than that
SEARCH_ASSIGNMENTS = 1_000_000
SEARCH_WORK = 20_000_000  # in prices of one user in one state

# `auto` hands over to `dual` above the first; a conic solver is refused above the second.
AUTO_CONIC_RATES = 1000
CONIC_RATES = 300_000
