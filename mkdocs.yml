site_name: chmc
site_description: Constraint effective potentials and phase transitions of lattice gauge-Higgs models
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
theme:
  name: readthedocs
  highlightjs: false  # which would need a network
  navigation_depth: 2
extra_css: [style.css]
plugins: [search]
validation:
  nav: {omitted_files: warn}
  links: {anchors: warn, absolute_links: warn, unrecognized_links: warn}
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
nav:
  - Getting started:
      - index.md
      - tutorial.md
  - How-to guides:
      - campaigns.md
      - theories.md
      - refinement.md
      - transitions.md
      - reduction.md
      - continuum.md
      - nucleation.md
      - temperature.md
      - configurations.md
      - figures.md
      - flags.md
      - housekeeping.md
      - clusters.md
      - extending.md
  - Reference:
      - commands.md
      - keys.md
      - quantities.md
      - models.md
      - outputs.md
      - storage.md
      - api.md
  - Method:
      - method.md
      - analysis.md
      - coexistence.md
      - Hidden barriers: branches.md
      - validation.md
      - performance.md
  - Results:
      - results.md
      - outlook.md
      - electroweak.md
