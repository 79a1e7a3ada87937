"""What the paper says, in our words and no more sharply than it does, and our tests of each."""

STATEMENTS = {
    "The tiles that four users need fall into seven groups": ["example-1"],
    "Its sample selections show the three kinds of multicast": ["example-2"],
    "It has the same optimal value as Problem 2": ["problem-3"],
    "Problem 2 can be solved through its dual, one channel state at a time": ["theorem-1"],
    "From any start, its prices, times and energies converge to the optimum": ["algorithm-1"],
    "It finds a feasible choice of levels, which need not be the best": ["algorithm-2"],
    "The best level to play follows from the level that is sent": ["theorem-2"],
    "A case with more ways to share needs no more energy": ["theorem-3", "transcoding-no-worse"],
    "Unicast is “much worse” than the other schemes": ["unicast-is-worst"],
    "Every scheme needs more energy for more users": ["rises-with-users"],
    "Every scheme needs more energy for higher quality": ["rises-with-level"],
    "Every scheme that shares needs less energy as viewing directions gather": ["falls-with-gamma"],
    "Every scheme with relative smoothness needs less energy at more tolerance": [
        "falls-with-delta"
    ],
    "Relative smoothness does better than absolute smoothness": ["smoothness-saves"],
    "Transcoding does better than none": [
        "transcoding-saves-absolute",
        "transcoding-saves-relative",
    ],
    # A row of its own, since these panels keep the audience at one size.
    "Transcoding does better than none here too": ["transcoding-saves"],
    "The proposed schemes that transcode do better than their baselines": ["beats-baselines"],
}
"""In the paper's order."""

SAYS = {name: says for says, names in STATEMENTS.items() for name in names}
