// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/kerr/api.h>

#include <optional>

namespace gr::kerr {

/// sent symbols, decided symbols -> error rates: by these methods, as messages on `stats`, and as
/// float streams. A rate is NaN until a symbol has been counted. Any message to `reset`, and any
/// change of link upstream, restarts the counts.
class KERR_API ser_probe : virtual public gr::block {
public:
    using sptr = std::shared_ptr<ser_probe>;

    /// \param window     symbols in the windowed SER
    /// \param period     symbols from one report to the next
    /// \param max_delay  the largest delay between the inputs to search for; 0 if they are aligned
    /// \param outputs    one float stream each: ser, window_ser, ber, ci_low, ci_high, ber_ci_low,
    ///                   ber_ci_high, errors, bit_errors or symbols
    static sptr make(size_t window = 100000, size_t period = 10000, size_t max_delay = 0,
                     const std::vector<std::string>& outputs = {});

    virtual uint64_t symbols() const = 0;
    virtual uint64_t errors() const = 0;
    virtual uint64_t bit_errors() const = 0;
    virtual double ser() const = 0;
    virtual double window_ser() const = 0;
    virtual double ber() const = 0;
    /// The 95 % confidence interval of ser(). It allows for errors that are correlated.
    virtual std::pair<double, double> interval() const = 0;
    /// The same of ber(). It is not virtual, so that compiled programs keep their table.
    std::pair<double, double> ber_interval() const;
    /// Symbols by which the decided input lags, or nothing while the probe is searching.
    virtual std::optional<int64_t> delay() const = 0;
    virtual void reset() = 0;
};

} // namespace gr::kerr
