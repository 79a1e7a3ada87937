"""The paper's own methods, with its numbers on their equations and steps.

    problem2     Section III-A: the convex problem for fixed levels
    algorithm1   Section III-A: Problem 3, Theorem 1, and the subgradient method
    algorithm2   Section III-B: Problems 5 and 6, and the convex-concave procedure
    backends     how MOSEK, SCS and Clarabel are called

Problems 1, 4, 7, 8 and 9 and Theorem 2 are in `vrlib.model.problems`, and the baselines in
`vrlib.model.schemes`. Nothing here needs `vrlib.exact`.
"""
