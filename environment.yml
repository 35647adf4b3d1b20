# From the checkout: conda env create -f environment.yml && conda activate pa-ssm
# Binder reads this file too, and wants one version of Python.
name: pa-ssm
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - numpy>=2.0
  - scipy>=1.16
  - matplotlib-base>=3.9
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - jupyter-book>=1.0.4,<2
  - pydata-sphinx-theme<0.17
  - h5py>=3.11
  - openpyxl>=3.1
  - ipywidgets>=8
  - jupyterlab>=4.5
  - nbval
  - pooch
  - pytest
  - sympy>=1.13
  - pip
  - pip:
      - chardet>=7.8  # conda-forge's may be older
      - -e .[test]
