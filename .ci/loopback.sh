#!/bin/bash
# Run a command as root in a network that has only loopback. MPI launchers listen on every
# interface that they can see.
exec unshare --net bash -c 'ip link set lo up && exec "$@"' loopback "$@"
