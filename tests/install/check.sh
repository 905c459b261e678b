#!/usr/bin/env bash
# Checks an installed gr-kerr from the current folder: check.sh PYTHON GR_KERR
set -euxo pipefail
python=$1 gr_kerr=$2

"$gr_kerr" sweep --power 2 --symbols 1e6 --receivers ss-map --out installed
grep -E '^2,ss-map,1000000,[12][0-9]{2},' installed/ser.csv # the reference count is 184
"$python" -c 'from gnuradio import kerr; assert len(kerr.Link().levels) == 7'
"$gr_kerr" doctor
"$gr_kerr" demo minimal | grep -E '\([12][0-9]{2} errors in 1000000'

# The stock compiler finds the blocks with no help from gr_kerr.
flowgraphs=$(dirname "$(dirname "$(readlink -f "$(command -v "$gr_kerr")")")")/share/gr-kerr/flowgraphs
"$python" /usr/bin/grcc -o . "$flowgraphs/six_receivers.grc"
grep kerr.memoryless_channel six_receivers.py
