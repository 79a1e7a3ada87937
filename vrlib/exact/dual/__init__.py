"""The structured solver `dual`: Problem 3 by a second-order method. Read it in this order:

    newton        the optimality conditions, and one Newton step on them
    elimination   two ways to solve that step's linear system
    interior      the interior-point method, which repeats that step
    solver        from a start to a checked answer
    pricing       the same method for the cost of sets of receivers, which the search needs

All rest on `vrlib.proof.response`: what a stream would do in a state, at given prices. Nothing that
the method returns is believed until `vrlib.proof.check` has recomputed it.

Glossary, with the letter that indexes each thing and the one that counts it:

    state    h, H   One value of every user's gain. It has the chance q_h.
    stream   j, J   Data for one set of receivers, from any groups, with a load in nats/s/Hz.
    link            One receiver of one stream. It has the stream's load ℓ as its rate constraint,
                    and that constraint has a price λ. Links are sorted by stream.
    pattern  m      One value of the gains of a stream's own receivers (`vrlib.model.patterns`).

    p   a stream's power in watts, at most the peak P
    r   a receiver's rate while the stream is on the air, at most the cap c
    φ   a stream's profit from a whole frame: the most that Σ λ·r − p can be
    t   a stream's *airtime* in a state: its share of that state's frame, times q_h
    ν   the price of time in a state
    s   ν − φ: by how much a stream fails to pay for time
    z   a link's mean rate above its load

Arrays over streams and states are (J, H), so that a sum over streams adds whole rows.

Without a radio's limits, P and c are infinite, and these can be skipped:

    pinned    A power that a limit holds still when the prices move a little.
    room      The share by which the loads could rise and still fit. The method uses a tiny part
              of it, the *margin*, to end above the loads and not a rounding error below.
    elastic   The problem of the largest multiple of the loads that fits, at any cost in power.
"""
