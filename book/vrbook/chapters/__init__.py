"""One module per chapter, named after its notebook: the computation beside the figure."""
