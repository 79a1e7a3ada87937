"""The two pages that run `vrlib` in the reader's browser: the explorer, and Fig. 5's rerun.

precomputed.py   every audience of a few viewers, on which the explorer opens
rerun.py         what Fig. 5's page is told of its panels
page.py          joins markup/, page.css and scripts/ into one fragment
scripts/         explorer.js and rerun.js are the pages. They share shell.js (the banner and the
                 address), solver.js, link.js, map.js and sliders.js.
worker.js        starts Python in a web worker; `vrbook.publishing.runtime` puts it in the site
bridge.py        what that Python runs
"""

from vrbook.chapters.explorer.page import explorer_html
from vrbook.chapters.explorer.precomputed import explorer_data, explorer_sweep
from vrbook.chapters.explorer.rerun import rerun_html

__all__ = ["explorer_data", "explorer_html", "explorer_sweep", "rerun_html"]
