# One node with the radio beside it, for a `boxloc coordinator --live`; see docs/radios.md.
#
#   COORDINATOR=pi0.local BOXLOC_JOIN_KEY=$(cat join.key) KIND=linktrack DEVICE=/dev/ttyUSB0 \
#       docker compose --file deploy/compose.radio.yaml up

services:
  node:
    image: ${IMAGE:-boxloc}
    pull_policy: never
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args:
        BASE: ${BASE:-python:3.11-slim}
    command: >-
      boxloc-node --coordinator ${COORDINATOR:?name the coordinator}
      --radio ${KIND:?name the kind of radio}:/dev/radio ${FLAGS:-}
    environment:
      BOXLOC_JOIN_KEY: ${BOXLOC_JOIN_KEY:?give the text of join.key}
    devices: ["${DEVICE:?name the serial device}:/dev/radio"]
    group_add: ["${DEVICE_GROUP:-20}"]  # dialout, on Debian and Raspberry Pi OS
    network_mode: ${NETWORK_MODE:-host}  # Neighbours on other machines must reach it.
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    labels:
      boxloc.role: node
