// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels that use Highway, as CMake lists them. Highway reads this file once for each target,
// and its include guard keeps the listed files from asking for the same.
#include "kernel/simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vectorised_kernels.cc"
#include <hwy/foreach_target.h>

#include "vectorised.inc"

// Each of them has named itself.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vectorised_kernels.cc"
