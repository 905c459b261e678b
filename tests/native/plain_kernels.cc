// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels that do not use Highway, as CMake lists them.
#include "plain.inc"
