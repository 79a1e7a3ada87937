"""Readers of the files that a scenario names. They return plain numbers and know no model."""
