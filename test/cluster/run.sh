#!/bin/bash
# Runs the cluster tests on a new test bed, or on the cluster that STREAMJOIN_TEST_KUBECONFIG names.
# Arguments go to vitest.
set -euo pipefail
cd "$(dirname "$0")/../.."
source test/cluster/bed/paths.sh
tests=(node node_modules/vitest/vitest.mjs run --config test/cluster/vitest.config.ts "$@")

npm run --silent build
if [ -n "${STREAMJOIN_TEST_KUBECONFIG:-}" ]; then
  test/cluster/prepare.sh kubectl helm versitygw
  PATH=$BIN:$PATH exec "${tests[@]}"
fi
test/cluster/prepare.sh
test/cluster/bed/images.sh
exec test/cluster/bed/bed.sh "${tests[@]}"
