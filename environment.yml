# GNU Radio from conda-forge, with all that gr-intforce needs to be built and used.
name: gr-intforce
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio>=3.10.5
  - qwt=6.3.0=*_0 # later builds are for Qt 6, and abort GNU Radio's Qt 5 plots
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
  - zlib
  # To run
  - filelock
  - h5py
  - joblib
  - matplotlib-base
  - psutil
  - pysoundfile
  - scipy
  - tqdm
