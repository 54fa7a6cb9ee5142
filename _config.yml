title: Detecting Gauss–Markov Random Fields
author: The gmrfbook authors
copyright: "2026"
exclude_patterns: [".*", ".*/**", "_build", "book/exercises"]

execute:
  execute_notebooks: "off" # gmrfbook_tools.publish.extension executes the pages before Sphinx reads them
  stderr_output: warn

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

bibtex_bibfiles: [book/references.bib]

html:
  favicon: book/_static/favicon.svg
  home_page_in_navbar: true
  extra_footer: Text under CC BY 4.0, code under the MIT licence.

launch_buttons:
  binderhub_url: ""
  colab_url: ""

repository:
  url: ""

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false
  latex_documents:
    targetname: gmrfbook.tex

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_multitoc_numbering
    - sphinx_proof
    - sphinx_exercise
    - sphinx-mathjax-offline
    - gmrfbook_tools.publish.extension
    - gmrfbook_tools.publish.api_links
    - gmrfbook_tools.publish.live_pages
    - gmrfbook_tools.publish.questions
    - gmrfbook_tools.publish.search
    - gmrfbook_tools.publish.runtime.extension
    - gmrfbook_tools.publish.pdf.latex
  config:
    include_patterns: ["book/**"]
    language: en
    nitpicky: true
    nitpick_ignore_regex: [["py:class", ".*"]] # docstrings describe types in words
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    autodoc_typehints: none
    autodoc_member_order: bysource
    autodoc_default_options: { members: true, inherited-members: tuple }
    napoleon_use_ivar: true
    default_role: literal
    napoleon_use_rtype: false
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_ipywidgets_js: {} # otherwise two scripts come from another host
    html_context:
      default_mode: auto # left unset, the theme logs an error
    html_theme_options:
      navbar_persistent: [] # otherwise a second search bar appears
    latex_docclass: { manual: book }
    latex_domain_indices: false
    latex_use_xindy: false
    latex_table_style: [booktabs]
    latex_elements: # the rest of the printed book's look is in gmrfbook_tools/publish/pdf/gmrfprint.sty
      papersize: a4paper
      pointsize: 11pt
      geometry: \usepackage[hmargin=31mm,vmargin=28mm]{geometry}
      passoptionstopackages: \PassOptionsToPackage{no-math}{fontspec}
      fontpkg: ""
      fncychap: ""
      figure_align: "!htbp"
      preamble: \usepackage{gmrfprint}
      maketitle: \gbtitlepage{Text under CC BY 4.0, code under the MIT licence.}
      tableofcontents: \gbcontents
      makeindex: ""
      printindex: ""
