#!/bin/bash
# Make a base image from Debian's packages, where the official Python image cannot be pulled.
# Usage: [MIRROR=URL] deploy/make-base.sh [NAME]
set -euo pipefail

name=${1:-boxloc-base}
command -v mmdebstrap >/dev/null || {
    echo "$0: mmdebstrap is missing; install it with: sudo apt-get install mmdebstrap" >&2
    exit 1
}

# Through a file and not a pipe, so that a failure imports nothing.
archive=$(mktemp --suffix .tar)
trap 'rm -f "$archive"' EXIT

# Debian 12 has the Python of the Dockerfile's default base, so the same wheels fit both.
# Its packages are unpacked and not configured, which is all they need and several times quicker.
mmdebstrap --variant=extract --include=python3-venv,libstdc++6,base-files,bash,coreutils,dash,grep \
    bookworm "$archive" ${MIRROR:+"$MIRROR"}
docker import "$archive" "$name"
