"""The choice of levels. Read the search in this order:

    search   the rounds: solve one selection, add its cut, pick the next
    cuts     the lower bound that one design's prices put on all selections
    tree     each group's assignments, as branches that need not be listed
    bound    the branching, which grows the tree where the cuts are lowest
    master   the selection whose largest cut is least

`state_free` gives the start, and a bound where states cannot be listed.
A *group* is the tiles that exactly the same users want. States, streams and links are as in
the glossary of `vrlib.exact.dual`.
"""
