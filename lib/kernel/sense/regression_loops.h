// SPDX-License-Identifier: GPL-3.0-or-later
// The vector loops of kerr_regression.
#pragma once

#include "kerr_regression.h"

namespace gr::kerr::kernel {

/// A chunk of a column is planes of this many floats: X's real parts, its imaginary parts, and then
/// Y's. In a plane, period j of block b lies at j * chunk_blocks + b, so vectors run across blocks.
constexpr size_t chunk_plane = kerr_regression::chunk;
constexpr size_t chunk_blocks = kerr_regression::chunk / kerr_regression::block;

/// Adds `weight` times the column to `total`. Then takes from each of its blocks, in each
/// polarisation, the part along `axes`, which are orthonormal there, and laid out as a column.
void add_and_project(float* column, float weight, float* total, const float* axes,
                     size_t polarizations);

/// Adds the products of `count` columns of `length` floats, `pitch` apart, to the lower triangle
/// of `gram`.
void add_column_products(const float* columns, size_t count, size_t length, size_t pitch,
                         double* gram);

} // namespace gr::kerr::kernel
