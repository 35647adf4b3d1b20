title: Listening to Light
author: the pa-ssm contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns:
  [_build, ".*", "**.ipynb_checkpoints", build, data, dist, solutions, students]

execute:
  # tools/execution.py runs them. A cache would not notice a change in the package.
  execute_notebooks: force
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  home_page_in_navbar: true
  extra_footer: >-
    An independent reimplementation of Lang et al. (2018), arXiv:1808.00218.
    The paper's authors had no part in it.

# tools/repository.py fills these in, from the variable PA_SSM_REPOSITORY.
repository:
  url: ""
launch_buttons:
  binderhub_url: ""

sphinx:
  local_extensions:
    tools.downloads: .
    tools.execution: .
    tools.links: .
    tools.page_cells: .
    tools.repository: .
    tools.search: .
  config:
    # In place of Jupyter Book's own list, whose Thebe puts an error on every page.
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
      - sphinx.ext.githubpages  # writes .nojekyll
      - sphinx.ext.napoleon
      - sphinx.ext.viewcode
      - sphinx-mathjax-offline
      - tools.downloads
      - tools.execution
      - tools.links
      - tools.page_cells
      - tools.repository
      - tools.search
    autodoc_member_order: bysource
    autodoc_typehints: none
    # Leave out the prompts and the outputs of an example.
    copybutton_exclude: .linenos, .gp, .go
    html_context: {default_mode: auto}
    html_css_files: [book.css]
    html_js_files: [book.js]
    # Summaries are fetched, which a browser refuses for a book opened from disk.
    html_show_search_summary: false
    html_static_path: [book/_static]
    myst_heading_anchors: 3
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_google_docstring: false
    napoleon_use_param: false
    napoleon_use_rtype: false
    nb_code_prompt_hide: Hide the code
    nb_code_prompt_show: Show the code
    nb_merge_streams: true
