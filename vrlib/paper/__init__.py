"""The paper's own methods: Problem 2 for a conic solver, and Algorithms 1 and 2."""
