site_name: pyomo_mos
theme:
  name: readthedocs
  highlightjs: false # it would load a script from the internet

extra_css: [tables.css]

nav:
  - Home: index.md
  - Start:
      - tutorial.md
      - recipes.md
      - troubleshooting.md
      - glossary.md
  - Guides:
      - models.md
      - linear.md
      - integer.md
      - proofs.md
      - choosing.md
      - next-steps.md
      - uncertainty.md
      - long-runs.md
      - solvers.md
      - studies.md
  - Look-up:
      - reference.md
      - command-line.md
      - file-formats.md
      - methods.md
      - classical-methods.md
      - catalog.md
  - Background:
      - benchmarks.md
      - paper.md
      - architecture.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            separate_signature: true
