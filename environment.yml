# The dependencies of pyproject.toml under their conda names. A test keeps the two in step.
name: megn
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - click>=8.2
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib>=3.9
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - psutil>=6.0
  - pyarrow>=17
  - pydantic>=2.11
  - pygments>=2.18
  - pyyaml>=6.0.1
  - scipy>=1.14
  - snakemake>=9.27,<10
  - tqdm>=4.66
