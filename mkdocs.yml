site_name: jaxres
site_description: Multi-objective reservoir operation in JAX
use_directory_urls: false  # so that the built pages also open from disk
strict: true
exclude_docs: |
  /*.py
  __pycache__/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the theme would fetch its fonts from another host
  icon:
    logo: material/waves
  palette:
    primary: blue grey
  features: [navigation.footer, navigation.top, content.code.copy, search.highlight]

extra_css: [site.css]

markdown_extensions:
  - attr_list
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 2
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # the anchors that GitHub makes

hooks:
  - docs/site_hooks.py

plugins:
  - search
  - autorefs
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site_signatures.py]
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
            inherited_members: true
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true

nav:
  - Overview: index.md
  - Start: [tutorial.md, concepts.md, choosing.md]
  - Worked examples: [examples/cascade.md, examples/new-optimizer.md, examples/neural-policy.md]
  - Describe a system:
      [study-file.md, basins.md, inflow-files.md, synthetic-inflows.md, policies.md, yield.md, limits.md]
  - Search: [auto.md, methods.md, gradient.md, ensembles.md, reproducibility.md, gpu.md]
  - Read results: [explorer.md, run-folder.md, indicators.md]
  - Decide: [validation.md, stress.md, operate.md]
  - See the evidence: [cases.md, papers.md, real-studies.md, published-fronts.md, performance.md]
  - Program: [python.md, cli.md, extending.md, operators.md, architecture.md]
  # docs/site_hooks.py writes a page for each module that is named under reference/.
  - Reference:
      - api.md
      - reference/jaxres.md
      - reference/jaxres.workflow.md
      - reference/jaxres.study.md
      - reference/jaxres.reservoir.md
      - reference/jaxres.hydrology.md
      - reference/jaxres.problem.md
      - reference/jaxres.optimizers.md
      - reference/jaxres.operators.md
      - reference/jaxres.testing.md
      - reference/jaxres.pareto.md
      - reference/jaxres.exact.md
      - reference/jaxres.runner.md
      - reference/jaxres.report.md
      - reference/jaxres.cases.md
      - reference/jaxres.cases.functions.md
  - changelog.md
