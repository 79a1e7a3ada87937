"""One module per chapter, named after its notebook: the computation beside the figure."""

from vrbook import released  # noqa: F401  (it lends the chapters their old names)
