// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ldpc_code.h"

#include <gnuradio/kerr/kernel/base.h>

namespace gr::kerr::kernel {

/// Finds its words by counting from the start of the stream. A step is one item, so that a stream
/// sees a last, partial word and can report it.
class KERR_API word_kernel : public base {
public:
    static constexpr const char* restart_warning =
        "was restarted in mid-stream, which drops items, so its words may be misaligned from here "
        "on. Start the source again at a word, or avoid lock() and stop()";
};

/// Bits to code words. A last, partial word is filled with zeros.
class KERR_API ldpc_encoder final : public word_kernel {
public:
    explicit ldpc_encoder(std::shared_ptr<const ldpc_code> code);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;

private:
    std::shared_ptr<const ldpc_code> d_code;
};

/// LLRs to information bits, and for each whether its word passed the checks. A last, partial word
/// is filled with erasures, and given only if it passes.
class KERR_API ldpc_decoder final : public word_kernel {
public:
    ldpc_decoder(std::shared_ptr<const ldpc_code> code, int most_iterations);
    std::unique_ptr<stream> open(size_t outputs, uint64_t earlier_steps = 0) const override;

private:
    std::shared_ptr<const ldpc_code> d_code;
    int d_most_iterations;
};

} // namespace gr::kerr::kernel
