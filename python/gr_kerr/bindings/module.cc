// SPDX-License-Identifier: GPL-3.0-or-later
#include "python_function.h"

#include <gnuradio/kerr/kernel/simd.h>

#include "kernel/core/cores.h"

PYBIND11_MODULE(_native, module) {
    using namespace gr::kerr;
    bindings::watch_interpreter();
    bindings::bind_running(module);
    bindings::bind_kernels(module);
    bindings::bind_counting(module);
    bindings::bind_coherent(module);
    bindings::bind_xpm(module);
    bindings::bind_coupled(module);
    bindings::bind_modem(module);
    bindings::bind_optics(module);
    bindings::bind_transceiver(module);
    bindings::bind_estimation(module);
    bindings::bind_fec(module);

    module.def("simd_targets", &kernel::simd_targets);
    module.def("simd_target", &kernel::simd_target);
    module.def("use_simd_target", &kernel::use_simd_target);
    module.def("usable_cores", &kernel::usable_cores);
    module.def("limit_threads", &kernel::limit_threads);
    module.def("cgroup_cores", &kernel::cgroup_cores);
}
