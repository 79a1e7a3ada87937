"""The check of a design and of its lower bound, in plain NumPy. No solver's word counts.

response   the paper's (17): the most that a stream can earn at given prices
check      from a solver's answer to a feasible allocation, and the dual bound (16)
schedule   times and powers in every state, and the rates (11) that they deliver
design     levels and a schedule, with a lower bound: what every method returns
"""
