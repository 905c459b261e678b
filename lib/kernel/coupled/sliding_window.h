// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::kerr::kernel {

/// A stretch of an endless sequence. When it moves, only what is new to it has to be made.
template <class T>
class sliding_window {
public:
    void forget() { d_values.clear(); }

    /// `make(position, count, to)` gives any part of the sequence.
    template <class Make>
    void move_to(int64_t first, size_t count, const Make& make) {
        const int64_t size = count, moved = count == d_values.size() ? first - d_first : size;
        const int64_t fresh = std::min(std::abs(moved), size);
        d_values.resize(count);
        d_first = first;
        visit(moved < 0 ? first : first + size - fresh, fresh, make);
    }

    /// Calls `use(position, count, values)` on the one or two pieces that hold that part.
    template <class Use>
    void visit(int64_t first, size_t count, const Use& use) {
        const int64_t size = d_values.size();
        while (count > 0) {
            const size_t place = (first % size + size) % size,
                         piece = std::min(count, size - place);
            use(first, piece, &d_values[place]);
            first += piece;
            count -= piece;
        }
    }

private:
    std::vector<T> d_values;
    int64_t d_first = 0;
};

} // namespace gr::kerr::kernel
