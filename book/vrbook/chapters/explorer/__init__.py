"""The explorer: it opens on precomputed optima, and can then run `vrlib` in the reader's browser.

precomputed.py   every audience of a few viewers, solved when the book is built
page.py          joins page.html, page.css and scripts/ into one fragment
worker.js        starts Python in a web worker; `vrbook.publishing.runtime` puts it in the site
bridge.py        what that Python runs
"""

from vrbook.chapters.explorer.page import explorer_html
from vrbook.chapters.explorer.precomputed import explorer_data, explorer_sweep

__all__ = ["explorer_data", "explorer_html", "explorer_sweep"]
