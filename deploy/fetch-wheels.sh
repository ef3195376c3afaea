#!/bin/bash
# Download all that boxloc needs into deploy/wheels, for machines that reach no package index.
# Usage: [ARCH=aarch64] [PYTHON_VERSION=3.13] deploy/fetch-wheels.sh
set -euo pipefail
cd "$(dirname "$0")/.."

python=${PYTHON:-python3} arch=${ARCH:-$(uname -m)}
"$python" -m pip download --quiet --dest deploy/wheels --only-binary :all: \
    --python-version "${PYTHON_VERSION:-3.11}" \
    --platform "manylinux_2_28_${arch/arm64/aarch64}" \
    --platform "manylinux2014_${arch/arm64/aarch64}" \
    --constraint constraints.txt --requirement <("$python" deploy/requirements.py)
