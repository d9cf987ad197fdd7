# Where the test bed keeps what it builds. A change of a pinned version gives the programs a new folder.
BED=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
CACHE=$HOME/.cache/streamjoin
BIN=$CACHE/bin-$(cat "$BED"/{tools,s3}/go.mod "$BED/tools/coredns/main.go" | sha256sum | cut -c1-12)
IMAGES=$CACHE/images
