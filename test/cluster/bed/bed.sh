#!/bin/bash
# bed.sh COMMAND...: runs COMMAND beside a new one-node cluster, in private namespaces and cgroups, then removes both.
# It needs root and cgroup v1. The cluster's logs stay in $CACHE/last-logs.
set -euo pipefail
source "$(dirname "$0")/paths.sh"
if [ "$(id -u)" != 0 ] || [ "$(stat -fc %T /sys/fs/cgroup)" != tmpfs ]; then
  echo "The test bed needs root and cgroup v1. To use a cluster of your own, see test/cluster/README.md." >&2
  exit 2
fi
STATE=$(mktemp -d "$CACHE/run.XXXX")
export BED IMAGES STATE PATH=$BIN:$PATH
cgroups=()

clean_up() {
  if [ -n "${pid:-}" ] && kill -0 "$pid" 2>/dev/null; then
    kill -KILL "$pid"
    wait "$pid" || true
  fi
  for cgroup in "${cgroups[@]}"; do
    for _ in $(seq 100); do
      find "$cgroup" -depth -type d -exec rmdir {} + 2>/dev/null && break
      sleep 0.2
    done
    [ ! -d "$cgroup" ] || echo "left over: $cgroup" >&2
  done
  rm -rf --one-file-system "$CACHE/last-logs"
  [ ! -d "$STATE/log" ] || mv "$STATE/log" "$CACHE/last-logs"
  rm -rf --one-file-system "$STATE"
}
trap clean_up EXIT
trap 'exit 143' TERM INT

# One new cgroup in each hierarchy, below the caller's own, so that the caller's limits still hold.
while IFS=: read -r _ controller path; do
  controller=${controller#name=}
  cgroup=/sys/fs/cgroup/${controller:-unified}${path%/}/streamjoin-bed-$$
  mkdir "$cgroup"
  cgroups+=("$cgroup")
  if [ "$controller" = cpuset ]; then
    for setting in cpus mems; do cat "$cgroup/../cpuset.$setting" >"$cgroup/cpuset.$setting"; done
  fi
done </proc/self/cgroup

(
  for cgroup in "${cgroups[@]}"; do echo $BASHPID >"$cgroup/cgroup.procs"; done
  exec unshare --cgroup --mount --net --pid --uts --ipc --fork --kill-child --mount-proc catatonit -- "$BED/inside.sh" "$@"
) &
pid=$!
wait $pid
