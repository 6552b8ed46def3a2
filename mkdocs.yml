site_name: pinchwave
site_description: Where to put pinching antennas on a dielectric waveguide
site_dir: build/site
use_directory_urls: false  # so that the pages open from the disk, without a server
strict: true

theme:
  name: readthedocs
  highlightjs: false  # it would come from another host; Pygments colours the code instead
  navigation_depth: 3

extra_css: [site.css]

markdown_extensions:
  - tables
  - toc:
      permalink: true
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - pymdownx.snippets:
      base_path: !relative $config_dir
      check_paths: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
              warn_unknown_params: false  # the descriptions take their keys as **keys

nav:
  - Home: index.md
  - Getting started: [tutorial.md, examples.md, matlab.md]
  - Using it: [scenarios.md, python.md, studies.md, tables.md, tuning.md, reference.md]
  - The models: [model.md, hardware.md, real-pinches.md, multi-user.md]
  - Searches and proofs: [optimal.md, bound.md]
  - The project: [reproduction.md, benchmarks.md, architecture.md]

validation:  # a strict build then fails on a page that is not in the list above, or on a link to no heading
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
