#!/bin/bash
# Installs and builds what the cluster tests need, and skips what is there. Needs Go, and for the packages Debian and root.
# Arguments name the programs to build. With none it builds them all, and installs the packages of the test bed.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
source "$here/bed/paths.sh"

install_packages() {
  local missing=() package
  for package in containerd runc containernetworking-plugins buildah nftables catatonit iproute2 openssl kcat; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  apt-get update -q
  DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends "${missing[@]}"
}

# A program built as a Go module does not know its release, and these compare theirs with each other's.
link_flags() {
  local kubernetes helm package
  kubernetes=$(awk '$1 == "k8s.io/kubernetes" { print $2; exit }' "$here/bed/tools/go.mod")
  helm=$(awk '$1 == "helm.sh/helm/v4" { print $2; exit }' "$here/bed/tools/go.mod")
  echo -n "-s -w -X helm.sh/helm/v4/internal/version.version=$helm"
  for package in k8s.io/component-base/version k8s.io/client-go/pkg/version; do
    echo -n " -X $package.gitVersion=$kubernetes -X $package.gitMajor=1 -X $package.gitMinor=$(cut -d. -f2 <<<"$kubernetes")"
  done
}

build() {
  local name=$1 module=tools package=k8s.io/kubernetes/cmd/$1
  [ ! -x "$BIN/$name" ] || return 0
  case $name in
    coredns) package=./coredns ;;
    etcd) package=go.etcd.io/etcd/server/v3 ;;
    helm) package=helm.sh/helm/v4/cmd/helm ;;
    versitygw) module=s3 package=github.com/versity/versitygw/cmd/versitygw ;;
  esac
  echo "Building $name"
  # Without inlining and DWARF it compiles sooner. The rename keeps an interrupted build from counting as done.
  CGO_ENABLED=0 go build -C "$here/bed/$module" -buildvcs=false -gcflags='all=-l -dwarf=false' -ldflags "$(link_flags)" \
    -o "$BIN/$name.partial" "$package"
  mv "$BIN/$name.partial" "$BIN/$name"
}

mkdir -p "$BIN"
if (($# == 0)); then
  install_packages
  set -- kube-apiserver etcd kubectl kube-controller-manager kube-scheduler kubelet kube-proxy helm coredns versitygw
fi
for name; do build "$name"; done
