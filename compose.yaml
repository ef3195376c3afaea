# A coordinator and one container for each sensor; docs/docker.md explains the variables.
#
#   docker compose up                             25 nodes, and the live map until Ctrl-C
#   NODES=60 METHOD=box-bp ONCE=1 docker compose up
#   PRESET=walkers FLAGS="--track --speed 1" docker compose up
#   NETWORK=./site OUT=./site-out docker compose up

x-confined: &confined
  image: ${IMAGE:-boxloc}
  pull_policy: never  # It is built here; in a registry that name could be anybody's.
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  coordinator:
    <<: *confined
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        BASE: ${BASE:-python:3.11-slim}
    entrypoint: [python3, /opt/boxloc/compose_coordinator.py]
    command: --method ${METHOD:-hybrid} ${FLAGS:-}
    environment:
      NODES: ${NODES:-25}
      PRESET: ${PRESET:-paper-grid}
      ONCE: ${ONCE:-0}
      PORT: ${PORT:-8765}
    # Docker makes a missing folder as root. The entry point hands it to you, and becomes you,
    # before it reads any input.
    user: "0"
    cap_add: [CHOWN, SETGID, SETUID]
    labels:
      boxloc.role: coordinator
    volumes:
      - {type: bind, source: "${NETWORK:-/dev/null}", target: /network, read_only: true}
      - ${OUT:-./out}:/out
      - ./compose.yaml:/compose.yaml:ro
      - keys:/keys
      - join:/join
    tmpfs: [/tmp]
    networks:
      sensors:
      browser:
        aliases: [live-map]
    ports: ["127.0.0.1:${PORT:-8765}:8765"]
    healthcheck:
      test: [CMD, grep, -q, ":1D97 ", /proc/net/tcp]  # Is port 7575 open?
      interval: 2s
      start_period: 5m

  node:
    <<: *confined
    command:
      - sh
      - -c
      - >-
        exec boxloc-node --coordinator coordinator --key /join/join.key --count $$(cat /join/count)
        $$(test -e /join/once && echo --while-locked /join/once)
    init: true
    restart: on-failure  # A killed node returns as a spare, ready for --restart.
    deploy:
      replicas: ${NODES:-25}
    depends_on:
      coordinator: {condition: service_healthy}
    labels:
      boxloc.role: node
    volumes: ["join:/join:ro"]
    networks: [sensors]

networks:
  sensors: {internal: true}
  browser:  # The live map shows the truth, so it listens where no node is.

volumes:
  keys:
  join:
