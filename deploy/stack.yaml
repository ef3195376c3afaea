# A network across the machines of a Docker swarm; docs/pi-cluster.md has the steps. On a manager:
#
#   NODES=109 NETWORK=$PWD/site OUT=$PWD/out KEYS=$PWD/keys RUN_AS=$(id -u):$(id -g) \
#       docker stack deploy --compose-file deploy/stack.yaml boxloc
version: "3.8"

x-confined: &confined
  image: ${IMAGE:-boxloc}
  init: true
  read_only: true
  cap_drop: [ALL]
  networks: [sensors]

services:
  coordinator:
    <<: *confined
    command: >-
      boxloc coordinator /network --key /run/secrets/coordinator.key --out /out
      --method ${METHOD:-hybrid} ${FLAGS:-}
    user: ${RUN_AS:?set it to the UID:GID that owns OUT}
    labels:
      boxloc.role: coordinator
    secrets: [coordinator.key]
    volumes:
      - {type: bind, source: "${NETWORK:?set it to the network's folder}", target: /network, read_only: true}
      - {type: bind, source: "${OUT:?set it to a folder for the results}", target: /out}
      - {type: tmpfs, target: /tmp}
    deploy:
      endpoint_mode: dnsrr  # Nodes call it directly, so the kernel needs no IPVS.
      placement:
        constraints: [node.role == manager]
      restart_policy: {condition: on-failure, max_attempts: 3}

  node:
    <<: *confined
    command: boxloc-node --coordinator coordinator --key /run/secrets/join.key
    labels:
      boxloc.role: node
    secrets: [join.key]
    deploy:
      replicas: ${NODES:?set it to the number of nodes, anchors included}
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}

networks:
  sensors:
    driver: overlay
    internal: true
    ipam:
      config:
        - subnet: ${SUBNET:-10.75.0.0/16}  # The default has room for only 250 containers.

secrets:
  coordinator.key:
    file: ${KEYS:?set it to the folder that boxloc keygen wrote}/coordinator.key
  join.key:
    file: ${KEYS}/join.key
