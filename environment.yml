# From the repository's root: conda env create -f environment.yml && conda activate gkpcore
name: gkpcore
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.12  # Any from 3.11 to 3.14 will do, but Binder reads only this form.
  - pip
  - pip:
      - -r requirements.txt
      - -e .[book,cluster,lab,rounds]
