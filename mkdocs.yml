site_name: pipeline-ml
site_description: Oil and gas pipeline risk, learned from PHMSA records
strict: true
use_directory_urls: false # So that the pages open from a folder.
hooks: [tools/site_hooks.py]

theme:
  name: material
  font: false # The theme would fetch its fonts from the network.
  features: [navigation.sections, navigation.footer, content.code.copy]

extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.escapeall
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            docstring_section_style: list
            extensions: ["tools/site_hooks.py:Examples"]
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              # These two misread a class that takes its arguments in __new__.
              warn_missing_types: false
              warn_unknown_params: false

nav:
  - Home: index.md
  - Tutorials:
      - From a spreadsheet to a plan: tutorial-plan.md
      - Retrain, and learn from your failures: tutorial-train.md
      - Promote and serve a model: tutorial-serve.md
  - Tasks:
      - Keep a project: projects.md
      - Use the app: app.md
      - Read an inventory: inventories.md
      - Read and write GIS layers: gis.md
      - Cut lines into segments: segmentation.md
      - Assess in-line runs: inline.md
      - Read vendors' tallies: tallies.md
      - Assess cracks and dents: cracks.md
      - Count pressure cycles: pressure-history.md
      - List and record repairs: repairs.md
      - Learn from your own failures: own-failures.md
      - Score: scores.md
      - Compare measures: what-if.md
      - Choose inspections: inspection.md
      - Plan within a budget: budget.md
      - Plan rehabilitation: rehabilitation.md
      - Report: report.md
      - Solve your own trees: trees.md
      - Use Python: python.md
      - Get PHMSA's files: data.md
      - Read incident records: phmsa.md
      - Train: training.md
      - Register and serve: registry.md
      - Run on Spark: spark.md
      - Upgrade: upgrading.md
  - Methods:
      - For an auditor: audit.md
      - Accuracy: accuracy.md
      - Validation: validation.md
      - Threats: threats.md
      - Learning from a log: learning.md
      - Consequence model: consequence.md
      - People: people.md
      - ANFIS estimator: anfis.md
      - Risk index: fuzzy.md
      - Hazards and acceptance: hazards.md
      - Experts and failure dates: methods.md
      - The thesis's models: thesis.md
  - Reference:
      - Commands: reference/commands.md
      - Columns: reference/columns.md
      - Python API: reference/api.md
      - Glossary: glossary.md
      - Sources: sources.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
      - Contributing: contributing.md
