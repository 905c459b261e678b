// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simd/targets.h"

#include "regression_loops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/sense/regression_loops.cc"
#include <hwy/foreach_target.h>

#include "kernel/simd/vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE {

void projection_loop(float* column, float weight, float* total, const float* axes, size_t pols) {
    for (size_t n = 0; n < 2 * pols * chunk_plane; n += lanes)
        hn::Store(hn::MulAdd(hn::Load(f32, column + n), splat(weight), hn::Load(f32, total + n)),
                  f32, total + n);
    for (size_t pair = 0; pair < pols * pols; ++pair) {
        float* own = column + pair / pols * 2 * chunk_plane;
        const float* axis = axes + pair % pols * 2 * chunk_plane;
        for (size_t b = 0; b < chunk_blocks; b += lanes) {
            floats re = hn::Zero(f32), im = re;
            for (size_t n = b; n < chunk_plane; n += chunk_blocks) {
                const complexes along = multiply(
                    {hn::Load(f32, own + n), hn::Load(f32, own + chunk_plane + n)},
                    {hn::Load(f32, axis + n), hn::Neg(hn::Load(f32, axis + chunk_plane + n))});
                re += along.re;
                im += along.im;
            }
            for (size_t n = b; n < chunk_plane; n += chunk_blocks) {
                const complexes part = multiply(
                    {re, im}, {hn::Load(f32, axis + n), hn::Load(f32, axis + chunk_plane + n)});
                hn::Store(hn::Load(f32, own + n) - part.re, f32, own + n);
                hn::Store(hn::Load(f32, own + chunk_plane + n) - part.im, f32,
                          own + chunk_plane + n);
            }
        }
    }
}

#define KERR_EACH_OF_THREE(c) _Pragma("GCC unroll 3") for (size_t c = 0; c < 3; ++c)

// Four columns by three, whose sums and operands just fill AVX2's sixteen registers.
void products_loop(const float* columns, size_t count, size_t length, size_t pitch, double* gram) {
    for (size_t row = 0; row < count; row += ways)
        for (size_t first = 0; first < std::min(row + ways, count); first += 3) {
            const float *left[ways], *right[3];
            floats sums[ways][3];
            KERR_EACH_WAY (w) {
                left[w] = columns + std::min(row + w, count - 1) * pitch;
                KERR_EACH_OF_THREE(c)
                sums[w][c] = hn::Zero(f32);
            }
            KERR_EACH_OF_THREE(c)
            right[c] = columns + std::min(first + c, count - 1) * pitch;
            for (size_t n = 0; n < length; n += lanes) {
                floats held[3];
                KERR_EACH_OF_THREE(c)
                held[c] = hn::Load(f32, right[c] + n);
                KERR_EACH_WAY (w) {
                    const floats value = hn::Load(f32, left[w] + n);
                    KERR_EACH_OF_THREE(c)
                    sums[w][c] = hn::MulAdd(value, held[c], sums[w][c]);
                }
            }
            KERR_EACH_WAY (w)
                KERR_EACH_OF_THREE(c)
            if (row + w < count && first + c <= row + w)
                gram[(row + w) * count + first + c] += hn::GetLane(hn::SumOfLanes(f32, sums[w][c]));
        }
}

#undef KERR_EACH_OF_THREE

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {
namespace {

HWY_EXPORT(projection_loop);
HWY_EXPORT(products_loop);

} // namespace

void add_and_project(float* column, float weight, float* total, const float* axes,
                     size_t polarizations) {
    HWY_DYNAMIC_DISPATCH(projection_loop)(column, weight, total, axes, polarizations);
}

void add_column_products(const float* columns, size_t count, size_t length, size_t pitch,
                         double* gram) {
    HWY_DYNAMIC_DISPATCH(products_loop)(columns, count, length, pitch, gram);
}

} // namespace gr::kerr::kernel
#endif
