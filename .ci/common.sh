# What the scripts of this folder share. It moves to the repository's root, and makes $work.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
if [ -n "${SUBRAYLEIGH_CI_WORK:-}" ]; then  # a folder that is kept, to look into a failure
  work=$SUBRAYLEIGH_CI_WORK/$(basename "$0")
  mkdir -p "$work"
  trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
else
  work=$(mktemp -d)
  trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$work"' EXIT
fi
export OPENBLAS_NUM_THREADS=1

stage() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

# need PACKAGE... installs those of Debian's packages that are absent.
need() {
  dpkg -s "$@" >/dev/null 2>&1 && return
  local as_root
  as_root=$([ "$(id -u)" = 0 ] || echo sudo)
  $as_root apt-get update -qq
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@" >/dev/null
}

# build NAME [PIP OPTION...] puts a build of the package in $work/NAME.
build() {
  pip install --quiet --no-deps --no-compile --upgrade --target "$work/$1" . \
    -C build-dir="$work/$1-objects" "${@:2}"
}

clang_packages=(clang libomp-dev libc++-dev libc++abi-dev)
# What the reference tests import.
reference_packages=(numpy scipy tqdm pytest pytest-benchmark hypothesis)
reference_tests=(
  tests/planning/test_reference_values.py
  tests/planning/test_plane_reference.py
  tests/simulation/test_instruction_sets.py
)
