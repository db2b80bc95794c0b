#!/usr/bin/env bash
# Builds deploy/Dockerfile with buildah, and tracks a clip through the three services inside that image.
# Run it as root. It needs buildah and debootstrap, but no container engine and no image registry.
set -euo pipefail
cd "$(dirname "$0")/.."

base=localhost/scalix-test-base
image=localhost/scalix-test
authorities=${SSL_CERT_FILE:-/etc/ssl/certs/ca-certificates.crt}

fail() {
    echo "error: $1" >&2
    exit 1
}
((EUID == 0)) || fail "run this as root"
for tool in buildah debootstrap; do
    command -v $tool >/dev/null || fail "$tool is missing: apt-get install buildah debootstrap"
done

root='' container=''
clean_up() {
    [[ -z $container ]] || buildah rm "$container" >/dev/null
    [[ -z $root ]] || rm -rf --one-file-system "$root"
}
trap clean_up EXIT

# A minimal Debian stands in for debian:bookworm-slim. It is kept for the next run.
if ! buildah inspect --type image $base >/dev/null 2>&1; then
    echo "Making the base image"
    root=$(mktemp -d)
    debootstrap --variant=minbase bookworm "$root" >/dev/null
    container=$(buildah from scratch)
    buildah copy --quiet "$container" "$root" /
    # Downloads trust what this machine trusts, which matters behind a proxy.
    buildah config --env PATH=/usr/local/bin:/usr/sbin:/usr/bin --env PIP_CERT=/run/authorities.pem \
        --env SSL_CERT_FILE=/run/authorities.pem --env HF_HUB_DISABLE_XET=1 "$container"
    buildah commit --quiet --rm "$container" $base
    container=''
fi

buildah build --isolation chroot --pull-never --layers --build-arg BASE=$base \
    --volume "$authorities:/run/authorities.pem:ro" --file deploy/Dockerfile --tag $image .

container=$(buildah from --pull-never $image)
buildah run --isolation chroot --env HF_HUB_OFFLINE=1 \
    --volume "$PWD/deploy/image_check.py:/run/image_check.py:ro" "$container" -- python /run/image_check.py
