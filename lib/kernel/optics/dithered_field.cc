// SPDX-License-Identifier: GPL-3.0-or-later
#include "dithered_field.h"

#include <algorithm>

namespace gr::kerr::kernel {
namespace {

constexpr uint32_t golden_turn = 0x9e3779b9; // its multiples spread evenly round the circle
constexpr size_t stride = 317;               // odd, so it visits every place in a transform

template <size_t pols>
void swap_ends(sample* field, size_t samples, float gain) {
    for (size_t n = 0; n < (samples + 1) / 2; ++n)
        for (size_t p = 0; p < pols; ++p) {
            sample &a = field[n * pols + p], &b = field[(samples - 1 - n) * pols + p];
            const sample first = a * gain, last = b * gain;
            a = last;
            b = first;
        }
}

} // namespace

dithered_field::dithered_field(const propagator& engine, std::vector<sample> field)
    : d_engine(engine), d_field(std::move(field)) {}

void dithered_field::run(std::vector<fiber_step> steps, float* scratch, outer_bands* bands) {
    for (fiber_step& step : steps) {
        if (d_is_mirrored) {
            step.shape.cubic = -step.shape.cubic;
            step.shape.delay_samples = -step.shape.delay_samples;
        }
        if (d_dithers > 0) {
            step.common_phase = d_last_turn += golden_turn;
            d_phase += step.common_phase;
        }
    }
    d_engine.run(d_field.data(), steps.data(), steps.size(), scratch, bands);
}

/// Sample n becomes sample `about` - n, round the frame.
void dithered_field::mirror(size_t about, float gain) {
    const size_t pols = d_engine.polarizations, length = d_engine.length;
    const auto reverse = pols == 1 ? swap_ends<1> : swap_ends<2>;
    reverse(d_field.data(), about + 1, gain);
    reverse(d_field.data() + (about + 1) * pols, length - about - 1, gain);
    d_origin = (d_origin + (d_is_mirrored ? length - about : about)) % length;
    d_is_mirrored = !d_is_mirrored;
}

void dithered_field::dither(float gain) {
    mirror(++d_dithers * stride % d_engine.length, gain);
}

std::vector<sample> dithered_field::finish(std::vector<fiber_step> steps, float* scratch,
                                           outer_bands* bands) && {
    if (d_is_mirrored)
        mirror(d_origin, 1);
    else
        std::rotate(d_field.begin(), d_field.end() - d_origin * d_engine.polarizations,
                    d_field.end());
    steps.back().common_phase = -d_phase;
    d_engine.run(d_field.data(), steps.data(), steps.size(), scratch, bands);
    return std::move(d_field);
}

} // namespace gr::kerr::kernel
