# One node with the radio beside it, for a `boxloc coordinator --live`; see docs/pi-cluster.md.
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
      python3 /opt/boxloc/compose_node.py ${COORDINATOR:?name the coordinator}
      --radio ${KIND:?name the kind of radio}:${SOURCE:-/dev/radio} ${FLAGS:-}
    environment:
      BOXLOC_JOIN_KEY: ${BOXLOC_JOIN_KEY:?give the text of join.key}
      BOXLOC_MQTT_USER:
      BOXLOC_MQTT_PASSWORD:
      BOXLOC_MQTT_PASSWORD_FILE:
      BOXLOC_MQTT_CA_FILE:
    volumes:
      # Under `devices`, or without `bind`, a name would be split at its colons.
      - &file
        type: bind
        source: ${DEVICE:-/dev/null}
        target: /dev/radio
        bind: {propagation: rprivate}
      - <<: *file
        source: ${BOXLOC_MQTT_PASSWORD_FILE:-/dev/null}
        target: /run/BOXLOC_MQTT_PASSWORD_FILE
        read_only: true
      - <<: *file
        source: ${BOXLOC_MQTT_CA_FILE:-/dev/null}
        target: /run/BOXLOC_MQTT_CA_FILE
        read_only: true
      - ${AVAHI:-/run/avahi-daemon}:/run/avahi-daemon:ro  # For .local names.
    # Serial drivers' numbers vary. It is given only that device, and cannot make others.
    device_cgroup_rules: ["c *:* rw"]
    group_add: ["${DEVICE_GROUP:-20}"]  # dialout, on Debian and Raspberry Pi OS
    network_mode: ${NETWORK_MODE:-host}  # Neighbours on other machines must reach it.
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    labels:
      boxloc.role: node
