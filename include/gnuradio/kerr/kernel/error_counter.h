// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/kerr/kernel/base.h>

#include <optional>
#include <utility>

namespace gr::kerr::kernel {

struct error_counts {
    uint64_t symbols = 0;
    uint64_t errors = 0;
    uint64_t bit_errors = 0;
};

KERR_API error_counts count_errors(const uint8_t* sent, const uint8_t* decided, size_t symbols);

/// The 95 % Clopper-Pearson interval for a rate of independent errors.
KERR_API std::pair<double, double> confidence_interval(uint64_t errors, uint64_t symbols);

/// Compares two streams of symbols that arrive at their own pace, and can find the delay between
/// them: decided[k] is compared with sent[k - delay].
class KERR_API error_counter {
public:
    /// With a `max_delay` of 0 the streams are taken as aligned.
    error_counter(size_t window, size_t max_delay);

    enum side { sent, decided };

    /// How many more symbols that side may add, which bounds the memory used.
    size_t room(side which) const;
    void add(side which, const uint8_t* symbols, size_t count);
    void close(side which) { d_sides[which].closed = true; }
    bool is_closed(side which) const { return d_sides[which].closed; }
    uint64_t added(side which) const { return d_sides[which].end(); }

    /// Counts up to `most` symbols, and returns how many.
    size_t advance(size_t most);
    /// The side that advance() is waiting for, if any. If that side is closed, nothing is left.
    std::optional<side> starved() const;

    /// Zeroes the counts, and leaves out the decided symbols before `resume_at`.
    void restart(uint64_t resume_at = 0);

    /// Begins two new streams, and keeps the counts.
    void reopen();
    /// Gives up on the older half of a full queue of sent symbols, as lost on the way.
    void abandon_oldest_sent();

    const error_counts& total() const { return d_total; }
    error_counts recent() const; ///< over the last `window` symbols, without bit errors
    uint8_t bits_seen() const { return d_bits_seen; } ///< the OR of the sent symbols counted
    std::optional<int64_t> delay() const;

private:
    struct queue {
        std::vector<uint8_t> symbols;
        int64_t start = 0;
        bool closed = false;

        int64_t end() const { return start + symbols.size(); }
        const uint8_t* at(int64_t index) const { return symbols.data() + (index - start); }
        void drop_before(int64_t index);
    };

    void search();
    size_t compare(size_t most);
    void remember(const uint8_t* sent_symbols, const uint8_t* decided_symbols, size_t count);

    int64_t d_max_delay;
    queue d_sides[2];
    int64_t d_next = 0; // decided symbol
    int64_t d_delay = 0;
    int64_t d_resume_at = 0;
    bool d_aligned;
    std::vector<uint8_t> d_lately[2]; // the block that will show whether the delay still holds

    error_counts d_total;
    std::vector<uint8_t> d_window; // a ring of error flags
    uint64_t d_window_errors = 0;
    uint8_t d_bits_seen = 0;
};

} // namespace gr::kerr::kernel
