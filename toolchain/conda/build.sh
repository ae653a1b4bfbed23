# shellcheck shell=bash
# rattler-build runs this in a copy of the source. It sets the variables.
set -euo pipefail

# shellcheck disable=SC2086 # CMAKE_ARGS is a list of words.
cmake -S . -B build -G Ninja $CMAKE_ARGS -DCMAKE_BUILD_TYPE=Release -DCMAKE_INSTALL_PREFIX="$PREFIX" \
  -DCMAKE_PREFIX_PATH="$PREFIX" -DTELLONAV_TESTS=OFF -DTELLONAV_PYTHON=ON -DPython_EXECUTABLE="$PYTHON" \
  -DTELLONAV_PYTHON_DIR="${SP_DIR#"$PREFIX"/}" ${CHART_JS:+"-DCHART_JS=$CHART_JS"}
cmake --build build -j "$JOBS" -- -k 0
cmake --install build
cmake --install build --component npnp_python
# An environment has no system services.
rm -r "${PREFIX:?}"/lib/{systemd/system/tellonav*,sysusers.d/tellonav.conf} "$PREFIX/sbin/tellonav-wifi"
