#!/usr/bin/env bash
# Run under `unshare --mount`: in_private_system.sh SCRATCH CHECKOUT INSTALL CHECK
# Runs the INSTALL commands on a throw-away overlay of the system, hides the checkout, runs CHECK.
set -euo pipefail
mount -t tmpfs tmpfs "$1"
for folder in usr etc var; do
    mkdir -p "$1/$folder/changes" "$1/$folder/work"
    mount -t overlay overlay -o "lowerdir=/$folder,upperdir=$1/$folder/changes,workdir=$1/$folder/work" "/$folder"
done
bash -euc "$3"
mount -t tmpfs tmpfs "$2"
bash -euc "$4"
