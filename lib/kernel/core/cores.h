// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/api.h>

#include <cstddef>
#include <string>

namespace gr::kerr::kernel {

/// How many cores the calling thread may keep busy: the least of its affinity mask, its limit,
/// OMP_NUM_THREADS and the cgroup's quota. The last two are read once in each process.
KERR_API size_t usable_cores();

/// Limits usable_cores() for the calling thread. 0 is no limit.
KERR_API void limit_threads(size_t most);

/// The tightest quota of this process's cgroup and those above it, in cores, rounded up. 0 is none.
/// `root` is put before every path.
KERR_API size_t cgroup_cores(const std::string& root = "");

} // namespace gr::kerr::kernel
