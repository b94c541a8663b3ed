# The manual as a site: scripts/run mkdocs serve
site_name: clp_snn_ros
site_dir: build/site
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /files/
hooks: [scripts/site_hooks.py]

theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from another site.

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warnings: false}
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start:
      - index.md
      - tutorial.md
      - install.md
      - how-it-works.md
  - How to:
      - operators.md
      - console.md
      - scenes.md
      - places.md
      - teaching.md
      - set-up-day.md
      - photographs.md
      - memory.md
      - fleets.md
      - robot.md
      - finding.md
      - library.md
      - experiments.md
      - studies.md
  - Methods:
      - algorithm.md
      - readout.md
      - tracking.md
      - backends.md
      - loihi2.md
      - performance.md
  - Reference:
      - python.md
      - interfaces.md
      - parameters.md
      - labelled-sets.md
      - cameras.md
      - bags.md
      - backbones.md
      - memory-format.md
      - models.md
  - Project:
      - promises.md
      - contributing.md
