"""The paper's model (Section II), its problems and its seven schemes.

    scenario       who watches what, over which channel, with the constants of Section VI
    tiles          II-A: the tiles G_k that a viewing direction needs
    partition      II-A: the groups of tiles P_S
    problems       II-B, III and IV: Problems 1, 4, 7 and 9, and Theorem 2
    schemes        VI: the four proposed schemes and the three baselines
    channel        II-C: the states h and their probabilities q(h); `laws` has other laws
    streams        II-C: the transmissions (S, l) that are left once the levels are chosen

The rest is ours: `keys` and `doubts` read and judge a scenario's values, `tables` shows levels,
`fixed_shares` gives every solver its start, and `patterns` is what a stream sees of the channel.

Solvers work in units that drop the paper's B and T: time in frames, energy as mean power in watts,
and rates in nats/s/Hz. A `Solution` turns them back into seconds, joules and bit/s.
"""
