# GNU Radio from conda-forge, with all that gr-intforce needs to be built and used.
name: gr-intforce
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio>=3.10.5
  # To build
  - c-compiler
  - cxx-compiler
  - cmake
  - eigen
  - fftw
  - libboost-devel
  - ninja
  - pip
  - pkg-config
  - pybind11
  # To run
  - filelock
  - h5py
  - joblib
  - matplotlib-base
  - psutil
  - pysoundfile
  - scipy
  - tqdm
