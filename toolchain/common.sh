# shellcheck shell=bash
# Shared by ./dev and the scripts in this folder.
set -euo pipefail

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

die() {
  echo "${0##*/}: $*" >&2
  exit 1
}

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# package_list NAME...: the packages in third_party/packages-NAME.txt, one a line.
package_list() {
  for name; do grep -v '^#' "$top/third_party/packages-$name.txt"; done
}

# A fresh system often runs its own update just after boot. apt has no option to wait for this lock.
update_package_lists() {
  local output
  until output=$(as_root env LC_ALL=C apt-get update -qq 2>&1); do
    grep -q 'Could not get lock' <<<"$output" || die "$output"
    echo "Waiting for another apt to finish." >&2
    sleep 5
  done
}

# install_packages PACKAGE...: installs those that are missing.
install_packages() {
  local missing=() package
  for package; do
    dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  command -v apt-get >/dev/null || die "this is not Debian. Install the like of ${missing[*]}, and use CMake directly."
  echo "Installing ${missing[*]}" >&2
  update_package_lists
  as_root env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=-1 install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# install_lists NAME...: installs what is missing of those package lists.
install_lists() {
  local packages
  mapfile -t packages < <(package_list "$@")
  install_packages "${packages[@]}"
}

# The Debian mirror in this machine's own apt sources.
debian_mirror() {
  # shellcheck disable=SC2016 # apt expands these.
  mirror() { apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Identifier: Packages' | sed -n 1p; }
  [ -n "$(mirror)" ] || update_package_lists
  [ -n "$(mirror)" ] || die "this machine's apt sources name no Debian mirror. Add one."
  mirror
}

# debian_root SUITE FOLDER [MMDEBSTRAP OPTION...]
debian_root() {
  local suite=$1 folder=$2 mirror
  shift 2
  mirror=$(debian_mirror)
  mmdebstrap --quiet "$@" "$suite" "$folder" "deb $mirror $suite main"
}

# release_of OS_RELEASE_TEXT: its number, if the programs can be built for it.
release_of() {
  local release
  release=$(sed -n 's/^VERSION_ID="\?\([0-9.]*\).*/\1/p' <<<"$1")
  [[ $release == 1[23] ]] || die "that system is release ${release:-unknown}. Write Raspberry Pi OS 12 or 13 to the card."
  echo "$release"
}

# Points the absolute links in a sysroot back into it, so that they do not reach this machine's libraries.
make_links_relative() {
  local link
  find "$1" -type l -lname '/*' -print0 | while IFS= read -r -d '' link; do
    ln -sfnr "$1$(readlink "$link")" "$link"
  done
}

# conda_environment FOLDER [MICROMAMBA OPTION...] PACKAGE...: makes it from conda-forge.
conda_environment() {
  command -v micromamba >/dev/null ||
    die "this needs micromamba on the PATH. It is one file: see Micromamba Installation in Mamba's manual."
  micromamba create --yes --quiet --override-channels --prefix "$@" --channel conda-forge >&2
}
