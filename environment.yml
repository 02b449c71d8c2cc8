# The dependencies of pyproject.toml, which a test keeps in step. Snakemake is not on conda-forge.
# Activate the environment, and add megn itself with `pip install --no-deps .` in a clone.
name: megn
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - click>=8.2
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.9
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - psutil>=6.0
  - pyarrow>=17
  - pydantic>=2.11
  - pygments>=2.18
  - pyyaml>=6.0.1
  - scipy>=1.14
  - tqdm>=4.66
  - pip
  - pip:
      - snakemake>=9.27,<10
