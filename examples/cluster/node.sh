#!/usr/bin/env bash
# Run one node of a cluster until it gets Ctrl-C or SIGTERM. See `flocklet node --help`.
#
#   node.sh head [OPTION...]         on the first machine
#   node.sh HEAD:6379 [OPTION...]    on each of the others
exec flocklet node "$@"
