// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_blocks.h"

#include <gnuradio/kerr/kernel/stream.h>

#include "kernel/core/checks.h"
#include "kernel/core/placeholders.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace gr::kerr::kernel {
namespace {

/// Cuts its input into words. A tag goes to the start of its word.
template <class Item>
class word_stream : public stream {
public:
    void push(const void* const* in, size_t steps) final {
        const Item *next = static_cast<const Item*>(in[0]), *const end = next + steps;
        if (d_held > 0) {
            const size_t taken = std::min(steps, d_items_in - d_held);
            std::copy_n(next, taken, d_partial.data() + d_held);
            next += taken;
            if ((d_held += taken) < d_items_in)
                return;
            take_words(d_partial.data(), 1);
        }
        const size_t words = (end - next) / d_items_in;
        if (words > 0)
            take_words(next, words);
        d_held = (end - next) % d_items_in;
        std::copy_n(end - d_held, d_held, d_partial.data());
    }

    void finish() final {
        if (d_held == 0)
            return;
        const std::string fact = "the input ended after " + std::to_string(d_held) +
                                 " of a word's " + std::to_string(d_items_in);
        std::fill(d_partial.begin() + std::exchange(d_held, 0), d_partial.end(), Item{});
        warn(fact + take_padded_word(d_partial.data()));
    }

    void adopt(base::sptr) final { throw std::invalid_argument("code: cannot change in a stream"); }

    std::optional<uint64_t> locate(uint64_t item) const final {
        return item / d_items_in * d_items_out;
    }

protected:
    word_stream(const port_set& ports, size_t outputs, size_t items_in, size_t items_out)
        : stream(ports, outputs), d_items_in(items_in), d_items_out(items_out),
          d_partial(items_in) {}

    virtual void take_words(const Item* items, size_t words) = 0;
    /// Returns the rest of the warning.
    virtual const char* take_padded_word(const Item* items) = 0;

    void warn(const std::string& text) { publish({{warning_key + text, 1}}); }

    const size_t d_items_in, d_items_out;

private:
    std::vector<Item> d_partial;
    size_t d_held = 0; ///< of its items
};

class ldpc_encoding final : public word_stream<uint8_t> {
public:
    ldpc_encoding(const port_set& ports, size_t outputs, std::shared_ptr<const ldpc_code> code)
        : word_stream(ports, outputs, code->information_bits(), code->length()), d_code(code) {}

private:
    void take_words(const uint8_t* bits, size_t words) override {
        const uint8_t seen =
            std::accumulate(bits, bits + words * d_items_in, uint8_t{0}, std::bit_or<uint8_t>());
        if (seen > 1 && !std::exchange(d_has_warned, true))
            warn("takes one bit a byte, but got a byte above 1 and reads only its lowest bit. "
                 "Unpack the bytes first");
        auto* encoded = static_cast<uint8_t*>(append(words * d_items_out)[0]);
        for (size_t k = 0; k < words; ++k)
            d_code->encode(bits + k * d_items_in, encoded + k * d_items_out);
    }

    const char* take_padded_word(const uint8_t* bits) override {
        take_words(bits, 1);
        return " information bits, so zeros fill the rest";
    }

    std::shared_ptr<const ldpc_code> d_code;
    bool d_has_warned = false;
};

class ldpc_decoding final : public word_stream<float> {
public:
    ldpc_decoding(const port_set& ports, size_t outputs, std::shared_ptr<const ldpc_code> code,
                  int most_iterations)
        : word_stream(ports, outputs, code->length(), code->information_bits()), d_code(code),
          d_most_iterations(most_iterations) {}

private:
    void take_words(const float* llrs, size_t words) override {
        d_words.resize(words * d_items_in);
        d_outcomes.resize(words);
        d_code->decode(llrs, words, d_most_iterations, d_words.data(), d_outcomes.data());
        const std::vector<void*> out = append(words * d_items_out);
        double iterations = 0;
        for (size_t k = 0; k < words; ++k) {
            copy_information(&d_words[k * d_items_in],
                             static_cast<uint8_t*>(out[0]) + k * d_items_out);
            if (out[1])
                std::fill_n(static_cast<uint8_t*>(out[1]) + k * d_items_out, d_items_out,
                            d_outcomes[k].is_code_word);
            d_failed_words += !d_outcomes[k].is_code_word;
            iterations += d_outcomes[k].iterations;
        }
        publish({{"code_words", d_code_words += words},
                 {"failed_words", d_failed_words},
                 {"iterations", iterations / words}});
    }

    const char* take_padded_word(const float* llrs) override {
        take_words(llrs, 1);
        if (d_outcomes[0].is_code_word)
            return " LLRs. That word was decoded with the rest as erasures";
        retract(d_items_out);
        return " LLRs. That word could not be decoded, and is left out";
    }

    void copy_information(const uint8_t* word, uint8_t* bits) const {
        const std::vector<uint32_t>& positions = d_code->information_positions();
        if (positions.back() + 1 == positions.size())
            std::copy_n(word, positions.size(), bits);
        else
            for (const uint32_t position : positions)
                *bits++ = word[position];
    }

    std::shared_ptr<const ldpc_code> d_code;
    int d_most_iterations;
    std::vector<uint8_t> d_words;
    std::vector<ldpc_code::outcome> d_outcomes;
    double d_code_words = 0, d_failed_words = 0;
};

} // namespace

ldpc_encoder::ldpc_encoder(std::shared_ptr<const ldpc_code> code) : d_code(std::move(code)) {
    require(d_code != nullptr, "code: is null");
    d_ports = {{{scalar::byte}}, {{scalar::byte}}};
}

std::unique_ptr<stream> ldpc_encoder::open(size_t outputs, uint64_t) const {
    return std::make_unique<ldpc_encoding>(d_ports, outputs, d_code);
}

ldpc_decoder::ldpc_decoder(std::shared_ptr<const ldpc_code> code, int most_iterations)
    : d_code(std::move(code)), d_most_iterations(most_iterations) {
    require(d_code != nullptr, "code: is null");
    require(most_iterations >= 0, "iterations: must not be negative");
    d_ports = {{{scalar::real}}, {{scalar::byte}, {scalar::byte}}};
}

std::unique_ptr<stream> ldpc_decoder::open(size_t outputs, uint64_t) const {
    return std::make_unique<ldpc_decoding>(d_ports, outputs, d_code, d_most_iterations);
}

} // namespace gr::kerr::kernel
