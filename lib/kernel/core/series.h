// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <functional>

namespace gr::kerr::kernel {

/// Maps of complex samples in series, as one map. Unlike a network it takes parts with frames, and
/// however they group their samples into steps. A part's frames lie at the multiples of its hop, so
/// the output is the same wherever a stream starts. The price is to compute some frames twice.
class KERR_API series : public map {
public:
    /// Each part takes the first output of the one before. The last one's outputs are the series',
    /// in the shape of `output`. A stream gathers `hop` steps at a time; run() takes any number.
    series(port input, port output, std::vector<map::sptr> parts, size_t hop);
    void run(const span& work) const override;

private:
    std::vector<map::sptr> d_parts;
};

/// The outputs of `rest`, with the first replaced by that of `first`. Both take the same input.
class KERR_API with_first_output : public map {
public:
    with_first_output(std::shared_ptr<const series> first, std::shared_ptr<const series> rest);
    void run(const span& work) const override;

private:
    std::shared_ptr<const series> d_first, d_rest;
};

/// A function of whole frames, each with its margins, which returns as many samples.
class KERR_API frame_function : public map {
public:
    using function = std::function<std::vector<sample>(std::vector<sample>)>;

    frame_function(port shape, size_t margin, size_t hop, function apply);
    void run(const span& work) const override;

private:
    function d_apply;
};

} // namespace gr::kerr::kernel
