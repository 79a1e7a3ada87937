"""Our methods, which the paper does not have. They find optima, or bracket them.

choose_method    which of the others a solve takes
allocator        which solver gets Problem 2, and a memory of the answers
dual             our solver for it
search           the best levels, in place of Algorithm 2
capacity         whether a radio with limits can carry the load
pools            a schedule for audiences whose states cannot be listed
one_price        a lower bound for those
estimates        statistical limits, from sampled states
own_allocation   a reader's own times and powers
"""
