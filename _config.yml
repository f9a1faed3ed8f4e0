title: The surface-GKP code with designed bias
author: the gkpcore contributors, independently of the paper's authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.venv, _build, tests, benchmarks, tools, docs, gkpcore, gkpcore-runs, "**.ipynb_checkpoints"]
bibtex_bibfiles: [book/references.bib]

# `gkpcore book` executes the notebooks with papermill, and turns this off.
execute:
  execute_notebooks: force
  timeout: 600

sphinx:
  config:
    # The whole list, to leave out sphinx_thebe: it puts a script error on every page.
    extensions:
      - gkpcore.book.machinery.sphinx_extension
      - jupyter_book
      - myst_nb
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_default_style: unsrt
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_static_path: [book/_static]
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: []
    myst_enable_extensions: [colon_fence, dollarmath, html_image, linkify, substitution, tasklist]
    myst_heading_anchors: 3
    napoleon_use_ivar: true
    nb_execution_raise_on_error: true
    nb_merge_streams: true
    nb_render_markdown_format: myst
