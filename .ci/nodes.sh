#!/bin/bash
# Run a command as root beside two imitated nodes, in a network that reaches nothing else.
# Each node has its own host name, a link to the launcher, and a link called "data" to the other.
set -euo pipefail
if [[ ${1:-} == --on ]]; then  # in place of ssh, for mpiexec: --on [-x] HOST COMMAND...
    shift
    [[ $1 == -x ]] && shift
    exec ip netns exec "$1" unshare --uts bash -c "hostname $1 && exec ${*:2}"
fi
[[ -v HOPPER_TEST_NODES ]] || HOPPER_TEST_NODES=$(realpath "$0") exec unshare --net --mount "$0" "$@"

mkdir -p /run/netns
mount -t tmpfs nodes /run/netns  # so that the nodes' names end with this command
ip link set lo up
ip link add control type bridge
ip address add 10.77.0.254/24 dev control
ip link set control up
ip netns add node1
ip netns add node2
ip link add data netns node1 type veth peer name data netns node2
for n in 1 2; do
    ip link add "to$n" type veth peer name control netns "node$n"
    ip link set "to$n" master control up
    ip -n "node$n" address add "10.77.0.$n/24" dev control
    ip -n "node$n" address add "10.78.0.$n/24" dev data
    for link in lo control data; do ip -n "node$n" link set "$link" up; done
done
export UCX_TLS=self,tcp UCX_NET_DEVICES=data FI_PROVIDER=tcp FI_TCP_IFACE=data
exec "$@"
