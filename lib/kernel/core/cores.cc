// SPDX-License-Identifier: GPL-3.0-or-later
#include "cores.h"

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <pthread.h>
#include <sched.h>
#include <sstream>

namespace gr::kerr::kernel {
namespace {

thread_local size_t thread_limit = 0;
std::atomic<size_t> process_limit{0}; // 0 until it is read

// A pool's worker may set its own OMP_NUM_THREADS, or be moved to another cgroup.
[[maybe_unused]] const int read_again_after_fork =
    pthread_atfork(nullptr, nullptr, [] { process_limit = 0; });

/// Of two limits, where 0 is none.
size_t tighter(size_t a, size_t b) {
    return a && b ? std::min(a, b) : a + b;
}

size_t affinity_cores() {
    cpu_set_t mask[8]; // the call fails if the machine may have more CPUs than the mask has bits
    return sched_getaffinity(0, sizeof(mask), mask) == 0 ? CPU_COUNT_S(sizeof(mask), mask) : 1;
}

/// Of a list, as in "4,2", the first is the outer level's.
size_t omp_threads() {
    const char* value = std::getenv("OMP_NUM_THREADS");
    if (!value || !*value)
        return 0;
    std::istringstream text(value);
    long count = 0;
    char next = ',';
    if (text >> count && count > 0 && (!(text >> next) || next == ','))
        return count;
    std::fprintf(stderr, "gr-kerr: OMP_NUM_THREADS is ignored: '%s' is not a count from 1\n",
                 value);
    return 0;
}

bool lists_cpu(const std::string& names) {
    return ("," + names + ",").find(",cpu,") != std::string::npos;
}

/// No quota is "max" in version 2, and -1 in version 1.
size_t quota_in(const std::string& folder, bool is_v2) {
    int64_t quota_us = 0, period_us = 0;
    if (is_v2) {
        std::ifstream(folder + "/cpu.max") >> quota_us >> period_us;
    } else {
        std::ifstream(folder + "/cpu.cfs_quota_us") >> quota_us;
        std::ifstream(folder + "/cpu.cfs_period_us") >> period_us;
    }
    return quota_us > 0 && period_us > 0 ? (quota_us - 1) / period_us + 1 : 0;
}

/// From lines of "number:controllers:path".
std::string own_group(const std::string& root, bool is_v2) {
    std::ifstream file(root + "/proc/self/cgroup");
    for (std::string number, controllers, path; std::getline(file, number, ':') &&
                                                std::getline(file, controllers, ':') &&
                                                std::getline(file, path);)
        if (is_v2 ? controllers.empty() : lists_cpu(controllers))
            return path;
    return "";
}

} // namespace

size_t cgroup_cores(const std::string& root) {
    size_t cores = 0;
    std::ifstream mounts(root + "/proc/self/mountinfo");
    for (std::string line; std::getline(mounts, line);) {
        std::string unused, top, mount_point, type, options;
        std::istringstream(line) >> unused >> unused >> unused >> top >> mount_point;
        std::istringstream(line.substr(std::min(line.find(" - "), line.size()))) >> unused >>
            type >> unused >> options;
        const bool is_v2 = type == "cgroup2";
        if (!is_v2 && !(type == "cgroup" && lists_cpu(options)))
            continue;
        // A container's mount shows the hierarchy only from `top` down.
        std::string path = own_group(root, is_v2) + "/";
        if (top == "/")
            top.clear();
        if (path.rfind(top + "/", 0) != 0)
            continue;
        for (path.erase(0, top.size()); !path.empty();) {
            path.erase(path.rfind('/'));
            cores = tighter(cores, quota_in(root + mount_point + path, is_v2));
        }
    }
    return cores;
}

size_t usable_cores() {
    if (process_limit == 0)
        process_limit = tighter(tighter(omp_threads(), cgroup_cores()), SIZE_MAX);
    return tighter(tighter(affinity_cores(), process_limit), thread_limit);
}

void limit_threads(size_t most) {
    thread_limit = most;
}

} // namespace gr::kerr::kernel
