title: "vrlib: multicast of tiled 360° video"
author: the vrlib developers
only_build_toc_files: true
exclude_patterns: [".*", _build, benchmarks, out, tests, vrlib, book/vrbook, "**/.ipynb_checkpoints", "**/out"]

# `vrlib book` runs the notebooks through papermill first, and turns this off.
execute:
  execute_notebooks: auto
  timeout: -1
  stderr_output: remove

html:
  home_page_in_navbar: true

sphinx:
  # Otherwise html_theme_options below replaces Jupyter Book's own, and the quick build's banner is lost.
  recursive_update: true
  config:
    # Jupyter Book's own list without Thebe, which raises a script error on every page.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
      - vrbook.publishing.extension
    nb_execution_raise_on_error: true
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    myst_heading_anchors: 2
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_ivar: true
    napoleon_attr_annotations: false
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_show_copyright: false
    html_theme_options:
      # Without this the theme shows two search boxes and a dead menu on phones.
      navbar_persistent: []
