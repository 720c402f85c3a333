# conda env create -f environment.yml && conda activate claimdep && make
# Every version is pinned in constraints.txt, so this file has nothing to drift from.
name: claimdep
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[dev]
