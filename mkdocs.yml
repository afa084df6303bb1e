site_name: bestsubset
theme: readthedocs
exclude_docs: |
  demo.py
  figures/*
  !figures/*.png
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            merge_init_into_class: true
            members_order: source
            show_root_heading: true
            separate_signature: true
            line_length: 100
            show_source: false
            show_bases: false
            heading_level: 3
            filters: ["!^_"]
nav:
  - Guide:
      - index.md
      - install.md
      - coming-from.md
  - "Reference: data":
      - files.md
      - formulas.md
      - data.md
      - missing.md
      - dependent-rows.md
      - glm.md
      - own-model.md
      - datasets.md
  - "Reference: choosing":
      - criteria.md
      - constraints.md
      - cross-validation.md
      - stepwise.md
      - wide.md
  - "Reference: results":
      - report.md
      - results.md
      - uncertainty.md
      - validation.md
  - "Reference: interfaces":
      - reference.md
      - command-line.md
      - scikit-learn.md
      - cluster.md
  - Worked examples:
      - examples/index.md
      - examples/prostate.md
      - examples/heart.md
      - examples/nuclear.md
      - examples/air-quality.md
      - examples/forest-fires.md
      - examples/hitters.md
      - examples/cement.md
      - examples/birth-weights.md
      - examples/survival.md
      - examples/panel.md
      - examples/simulations.md
      - examples/type-1-error.md
      - studies.md
  - Background:
      - algorithms.md
      - algorithms-glm.md
      - performance.md
      - limits.md
      - contributing.md
