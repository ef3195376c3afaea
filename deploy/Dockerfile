# One image for the coordinator and the nodes. From the project's root:
#   docker build --file deploy/Dockerfile --tag boxloc .
ARG BASE=python:3.11-slim
FROM $BASE

ENV PATH=/opt/boxloc/bin:/usr/local/bin:/usr/bin:/bin \
    PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_NO_CACHE_DIR=1 PIP_FIND_LINKS=/source/deploy/wheels \
    HOME=/tmp OPENBLAS_NUM_THREADS=1 PYTHONUNBUFFERED=1

# The dependencies come first, so that a change to the code does not install them again.
# Where there are local wheels, no package index is asked.
COPY deploy/wheels /source/deploy/wheels
COPY deploy/requirements.py pyproject.toml constraints.txt /source/
RUN cd /source && python3 -m venv /opt/boxloc && python3 requirements.py > requirements.txt \
    && if ls deploy/wheels | grep -q '\.whl$'; then export PIP_NO_INDEX=1; \
       echo "Installing from deploy/wheels. If one is missing, run deploy/fetch-wheels.sh."; fi \
    && pip install --quiet --no-compile --constraint constraints.txt --requirement requirements.txt

# The small run proves the image and compiles just the modules that are used, the standard
# library's too. Without it every container would compile them at every start.
COPY . /source
RUN pip install --quiet --no-index --no-deps --no-build-isolation /source \
    && install -m 644 /source/deploy/compose_*.py /opt/boxloc/ \
    && boxloc run paper-grid --nodes 2 --anchor-count 4 --quiet --out /tmp/trial \
    && python3 -c 'import boxloc.cli.coordinator, boxloc.web.server, boxloc_node.cli' \
    && rm -rf /tmp/* /tmp/.cache /tmp/.config

USER 10001:10001
WORKDIR /tmp
CMD ["boxloc", "--help"]
