"""What only the book needs: its chapters, the checks of the paper's claims, and the site."""

from vrbook import released  # noqa: F401  (it lends the chapters their old names)
from vrbook.digits import sampled
from vrbook.markup import as_text, label, number
from vrbook.notebook import start

__all__ = ["as_text", "label", "number", "sampled", "start"]
