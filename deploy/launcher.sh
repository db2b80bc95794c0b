#!/bin/sh
# `scalix` in the image: the real command, with the kernels that were compiled when the image was built.
set -eu
prefix=$(cd "$(dirname "$0")/.." && pwd)

# Numba keys its cache by the CPU's exact model and features, unless it is told a family.
cpu=generic
if [ -d "$prefix/kernels/x86-64-v3" ] && ld.so --help | grep -q 'x86-64-v3 (supported'; then
    cpu=x86-64-v3
fi

# It also passes over a cache that it cannot write to, so it gets a folder of links to ours.
if ! links=$(mktemp -d -t scalix-kernels.XXXXXX 2>/dev/null); then
    echo "error: ${TMPDIR:-/tmp} must be writable: mount a tmpfs or an emptyDir there" >&2
    exit 1
fi
cp -R --symbolic-link --no-preserve=mode "$prefix/kernels/$cpu/." "$links"

NUMBA_CPU_NAME=$cpu NUMBA_CPU_FEATURES='' NUMBA_CACHE_DIR=$links exec "$prefix/bin/scalix" "$@"
