"""The loops of the structured solver `dual`. Read them in this order:

    patterns    what a stream earns in a state, at given prices
    newton      the optimality conditions, and one Newton step on them
    factors     two ways to solve that step's linear system, by `cholesky`
    interior    the interior-point method, which repeats that step
    pricing     the cost of one set of receivers, for the search over levels

Nothing that they return is believed: `vrlib.proof.check` recomputes it in NumPy.
To step through them in Python, set NUMBA_DISABLE_JIT=1.

Glossary, with the letter that indexes each thing and the one that counts it:

    state    h, H   One value of every user's gain. It has the chance q_h.
    group           The tiles that exactly the same users want. The search chooses the levels at
                    which each is sent; the kernels see only the streams that result.
    stream   j, J   Data for one set of receivers, from any groups, with a load in nats/s/Hz.
    link     i      One receiver of one stream. It has the stream's load ℓ_i as its rate
                    constraint, and that constraint has a price λ_i. Links are sorted by stream.
    pattern  m, M   One stream, with one value of its own receivers' gains. Many states look alike
                    to a stream with few receivers, so its work is done once for each pattern.
    cell            One link in one pattern. It has a gain g and a rate r.

    p   a stream's power, at most the peak P
    r   min(c, ln(1 + p·g)), a receiver's rate while the stream is on the air; c is the radio's cap
    φ   a stream's profit from a whole frame: the most that Σ λ_i·r_i − p can be
    t   the share of a state's frame that a stream gets
    ν   the price of time in a state
    s   ν − φ: by how much a stream fails to pay for time
    z   a link's mean rate above its load

The caller picks the unit of power, and gains are signal-to-noise ratios per unit.

Without a radio's limits, P and c are infinite, and these can be skipped:

    pinned    A power that a limit holds still when the prices move a little.
    room      The share by which the loads could rise and still fit. The method uses a tiny part
              of it, the *margin*, to end above the loads and not a rounding error below.
    elastic   The problem of the largest multiple of the loads that fits, at any cost in power.
"""
