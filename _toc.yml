format: jb-book
root: book/index
parts:
  - caption: Start
    numbered: 1
    chapters:
      - file: book/introduction
      - file: book/quickstart
  - caption: The paper
    numbered: 1
    chapters:
      - file: book/paper
      - file: book/stokes
      - file: book/discretization
      - file: book/stability
      - file: book/observability
      - file: book/linear-model
      - file: book/estimators
      - file: book/example1
      - file: book/example2
      - file: book/modulation
      - file: book/ledger
      - file: book/errata
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: book/boundaries
      - file: book/kalman
      - file: book/bound
      - file: book/measurement-model
      - file: book/priors
      - file: book/sampling
      - file: book/resolution
      - file: book/rivals
      - file: book/images
      - file: book/long-codes
  - caption: In the lab
    numbered: 1
    chapters:
      - file: book/beams
      - file: book/echoes
      - file: book/attenuation
      - file: book/phantom
      - file: book/tissue
      - file: book/lab-session
      - file: book/own-data
  - caption: Reference
    chapters:
      - file: book/paper-map
      - file: book/symbols
      - file: book/glossary
      - file: book/api
      - file: book/extending
      - file: book/file-formats
      - file: book/limits
      - file: book/teaching
      - file: book/building
      - file: book/bibliography
