# The programs and both Python packages, from conda-forge's libraries. toolchain/conda/package builds it.
package:
  name: tellonav
  version: ${{ env.get("TELLONAV_VERSION") }}

source:
  path: ../..

build:
  script:
    file: build.sh
    env:
      CHART_JS: ${{ env.get("CHART_JS", default="") }}
      JOBS: ${{ env.get("JOBS", default="1") }}
      CCACHE_DIR: ${{ env.get("CCACHE_DIR", default="ccache") }}

requirements:
  build:
    - ccache
    - cmake
    - gxx_linux-64 14.*
    - ninja
    - pkg-config
    - sysroot_linux-64 2.28.*
  host:
    - asio
    - cairo
    - cli11
    - cpp-httplib
    - eigen 3.4.*
    - expat # Cairo's pkg-config file asks for this and for xorgproto.
    - ffmpeg
    - fmt 10.* # From version 11, fmt::join is in another header.
    - libjpeg-turbo
    - libopencv 4.* headless*
    - nlohmann_json
    - numpy # So that the Python is one that has it.
    - pybind11
    - python
    - spdlog >=1.12 # Older builds hold a copy of another fmt.
    - three.js
    - tinyxml2
    - xorg-xorgproto
    - yaml-cpp
    - zlib
  run:
    - fonts-conda-forge
    - numpy
    - python

tests:
  - script:
      - tellonav --version
      - python -c "import npnp, tellonav"

about:
  summary: Flies a Tello indoors by its camera
  license: MIT
  license_file: LICENSE
