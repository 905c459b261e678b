// SPDX-License-Identifier: GPL-3.0-or-later
// Layered decoding with the lambda-min rule: a check combines its three weakest inputs as
// sum-product would, x [+] y = min(x, y) - ln(1 + e^-|x - y|) + ln(1 + e^-(x + y)).
//
// A belief saturates, and a check then remembers only what it really added. Were it to take back
// its whole message later, strong beliefs would collapse, which is the usual floor of 8 bits.
#include "layered_decoder.h"

#include "kernel/simd/targets.h"

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <cstring>
#include <hwy/aligned_allocator.h>
#include <new>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/fec/layered_decoder.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kerr::kernel::HWY_NAMESPACE::ldpc {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<int8_t> i8;
constexpr hn::ScalableTag<uint8_t> u8;
constexpr hn::ScalableTag<uint16_t> u16;
constexpr size_t width = hn::MaxLanes(i8);
using bytes = hn::Vec<decltype(i8)>;
using job = layered_decoder::job;

constexpr double units_per_nat = 4;
constexpr int8_t most_belief = 127;
// A third of that, so a saturated bit outvotes a wrong check and still speaks at full strength.
// With a half, a few trapped bits spread over the whole word.
constexpr int8_t most_message = 42;
// One check can overrule any LLR, even an infinite one.
constexpr float most_input = 40;
// ln(1 + e^-x), in those units.
HWY_ALIGN constexpr uint8_t corrections[16] = {3, 2, 2, 2, 1, 1, 1, 1, 1};

/// From a word's LLRs to beliefs, which are positive for a 0.
double belief_factor(const job& work, const float* llrs) {
    return -units_per_nat * (work.scale ? work.scale->factor(llrs) : 1);
}

auto aligned_bytes(size_t count) {
    auto memory = hwy::AllocateAligned<int8_t>(count);
    if (!memory)
        throw std::bad_alloc();
    return memory;
}

/// Each lane's lowest byte is its belief, rounded to the nearest. A NaN gives 0.
HWY_INLINE auto rounded_beliefs(const float* llrs, float factor) {
    constexpr hn::ScalableTag<float> f32;
    const auto x = hn::LoadU(f32, llrs), most = hn::Set(f32, most_input);
    const auto scaled = hn::IfThenElseZero(x == x, x) * hn::Set(f32, factor);
    const auto clipped = hn::Min(hn::Max(scaled, hn::Neg(most)), most);
    return hn::BitCast(u16, clipped + hn::Set(f32, 0x1.8p23f));
}

HWY_INLINE void quantize_vector(const float* llrs, float factor, int8_t* to) {
    constexpr size_t step = width / 4;
    const auto low =
        hn::ConcatEven(u16, rounded_beliefs(llrs + step, factor), rounded_beliefs(llrs, factor));
    const auto high = hn::ConcatEven(u16, rounded_beliefs(llrs + 3 * step, factor),
                                     rounded_beliefs(llrs + 2 * step, factor));
    hn::StoreU(hn::BitCast(i8, hn::ConcatEven(u8, hn::BitCast(u8, high), hn::BitCast(u8, low))), i8,
               to);
}

/// It may write up to a vector beyond `count`.
void quantize(const float* llrs, size_t count, double factor, int8_t* to) {
    const bool fits_float = std::abs(factor) >= FLT_MIN && std::abs(factor) <= FLT_MAX;
    size_t n = 0;
    for (; fits_float && n + width <= count; n += width)
        quantize_vector(llrs + n, factor, to + n);
    for (; n < count; n += width) {
        float part[width] = {};
        for (size_t k = 0; k < std::min(width, count - n); ++k)
            part[k] = fits_float ? llrs[n + k] : std::clamp(llrs[n + k] * factor, -1e3, 1e3);
        quantize_vector(part, fits_float ? factor : 1, to + n);
    }
}

/// Returns whether every bit had a belief. One with none follows its LLR, or else a hash of its
/// position, so that no code word is favoured.
bool decide(const int8_t* beliefs, const float* llrs, size_t count, uint8_t* bits) {
    bool is_decided = true;
    const auto one_by_one = [&](size_t first, size_t end) {
        for (size_t n = first; n < end; ++n) {
            bits[n] = beliefs[n] < 0;
            if (beliefs[n] == 0) {
                is_decided = false;
                bits[n] = llrs[n] > 0 || (!(llrs[n] < 0) && uint32_t(n * 0x9e3779b9) >> 31);
            }
        }
    };
    size_t n = 0;
    for (; n + width <= count; n += width) {
        const bytes belief = hn::LoadU(i8, beliefs + n);
        hn::StoreU(hn::ShiftRight<7>(hn::BitCast(u8, belief)), u8, bits + n);
        if (HWY_UNLIKELY(!hn::AllFalse(i8, belief == hn::Zero(i8))))
            one_by_one(n, n + width);
    }
    one_by_one(n, count);
    return is_decided;
}

/// Symmetric, as a byte's own range is not.
HWY_INLINE bytes limited(bytes belief) {
    return hn::Max(belief, hn::Set(i8, -most_belief));
}

/// What a bit tells a check: its belief, less what that check gave it.
HWY_INLINE bytes extrinsic(bytes belief, bytes message) {
    return limited(hn::SaturatedSub(belief, message));
}

/// `value` with its sign turned where `sign` is negative.
HWY_INLINE bytes turned(bytes value, bytes sign) {
    const bytes flip = hn::VecFromMask(i8, sign < hn::Zero(i8));
    return hn::Xor(value, flip) - flip;
}

/// x [+] y, for 0 <= x <= y.
HWY_INLINE bytes box_plus(bytes x, bytes y) {
    const bytes correction = hn::BitCast(i8, hn::LoadDup128(u8, corrections)),
                last = hn::Set(i8, 15);
    const bytes less = hn::TableLookupBytes(correction, hn::Min(y - x, last));
    const bytes more = hn::TableLookupBytes(correction, hn::Min(hn::SaturatedAdd(x, y), last));
    return hn::Max(x - less + more, hn::Zero(i8));
}

/// A check's messages, each to be turned by the sign of the input that it answers.
struct replies {
    // Implicit constructors would be compiled for the baseline, and NEON's could not be inlined.
    HWY_INLINE replies() {}
    HWY_INLINE replies(const bytes& least, const bytes& to_least, const bytes& to_rest)
        : weakest(least), to_weakest(to_least), to_others(to_rest) {}

    bytes weakest, to_weakest, to_others;

    HWY_INLINE bytes to(bytes strength) const {
        return hn::IfThenElse(strength == weakest, to_weakest, to_others);
    }
};

struct check_inputs {
    HWY_INLINE check_inputs()
        : signs(hn::Zero(i8)), first(hn::Set(i8, most_belief)), second(first), third(first) {}

    HWY_INLINE void add(bytes input) {
        signs = hn::Xor(signs, input);
        const bytes strength = hn::Abs(input);
        third = hn::Min(third, hn::Max(second, strength));
        second = hn::Min(second, hn::Max(first, strength));
        first = hn::Min(first, strength);
    }

    HWY_INLINE replies reply() const {
        const bytes most = hn::Set(i8, most_message);
        const bytes rest = box_plus(second, third);
        const bytes all = box_plus(hn::Min(first, rest), hn::Max(first, rest));
        return {first, turned(hn::Min(rest, most), signs), turned(hn::Min(all, most), signs)};
    }

    bytes signs, first, second, third; ///< the last three are the least strengths, rising
};

/// The bit's new belief. The sum is of its strength, so it can saturate only upwards.
HWY_INLINE bytes updated(bytes input, const replies& check) {
    const bytes strength = hn::Abs(input);
    return turned(hn::SaturatedAdd(strength, check.to(strength)), input);
}

/// One word of a code of DVB's form, with a check of the layer in each lane.
class circulant_decoder {
public:
    explicit circulant_decoder(const circulants& code)
        : d_code(code), d_length(code.rotations.size() * size),
          d_memory(aligned_bytes(code.rotations.size() * group_bytes +
                                 (code.all.size() + code.most_degree) * padded + d_length + width)),
          d_beliefs(d_memory.get()), d_messages(d_beliefs + code.rotations.size() * group_bytes),
          d_inputs(d_messages + code.all.size() * padded),
          d_in_order(d_inputs + code.most_degree * padded) {}

    layered_decoder::outcome decode(const float* llrs, double factor, int most_iterations,
                                    uint8_t* word) {
        quantize(llrs, d_length, factor, d_in_order);
        group_bits();
        std::memset(d_messages, 0, d_code.all.size() * padded);
        for (int iterations = 0;; ++iterations) {
            const bool holds = checks_hold(), is_last = iterations == most_iterations;
            if (holds || is_last) {
                ungroup_bits();
                const bool is_code_word = decide(d_in_order, llrs, d_length, word) && holds;
                if (is_code_word || is_last)
                    return {is_code_word, iterations};
            }
            iterate();
        }
    }

private:
    static constexpr size_t size = circulants::size, chunk = circulants::chunk;
    static constexpr size_t padded = circulants::padded, group_bytes = circulants::group_bytes;
    static constexpr size_t vectors = (size + width - 1) / width;

    static void repeat_start(int8_t* group) { std::memcpy(group + size, group, chunk); }

    size_t information_groups() const { return d_code.rotations.size() - d_code.layers(); }

    // Between iterations no parity group is rotated, since the last to write each has no shift.
    void group_bits() {
        const size_t layers = d_code.layers();
        int8_t* group = d_beliefs;
        const int8_t* bits = d_in_order;
        for (size_t g = 0; g < information_groups(); ++g, group += group_bytes, bits += size) {
            std::rotate_copy(bits, bits + d_code.rotations[g], bits + size, group);
            repeat_start(group);
        }
        for (size_t j = 0; j < layers; ++j, group += group_bytes) {
#pragma GCC unroll 8
            for (size_t lane = 0; lane < size; ++lane)
                group[lane] = bits[lane * layers + j];
            repeat_start(group);
        }
    }

    void ungroup_bits() {
        const size_t layers = d_code.layers();
        const int8_t* group = d_beliefs;
        int8_t* bits = d_in_order;
        for (size_t g = 0; g < information_groups(); ++g, group += group_bytes, bits += size)
            std::rotate_copy(group, group + size - d_code.rotations[g], group + size, bits);
        for (size_t j = 0; j < layers; ++j, group += group_bytes)
#pragma GCC unroll 8
            for (size_t lane = 0; lane < size; ++lane)
                bits[lane * layers + j] = group[lane];
    }

    // The first layer's last circulant would wrap round, from the first check to the last parity
    // bit. The code has no such edge, so a certain 0 takes that bit's place meanwhile.
    int8_t* last_group() const { return d_beliefs + (d_code.rotations.size() - 1) * group_bytes; }
    int8_t hide_last_bit() { return std::exchange(last_group()[size - 1], most_belief); }

    bool checks_hold() {
        const int8_t last_bit = hide_last_bit();
        bool holds = layer_holds(0);
        last_group()[size - 1] = last_bit;
        for (size_t layer = 1; holds && layer < d_code.layers(); ++layer)
            holds = layer_holds(layer);
        return holds;
    }

    bool layer_holds(size_t layer) const {
        const size_t first = d_code.starts[layer], degree = d_code.starts[layer + 1] - first;
        for (size_t lane = 0; lane < size; lane += width) {
            const uint32_t* reads =
                &d_code.resting_reads[first * circulants::chunks + lane / chunk * degree];
            const int8_t* beliefs = d_beliefs + lane % chunk;
            bytes signs = hn::Zero(i8);
#pragma GCC unroll 4
            for (size_t k = 0; k < degree; ++k)
                signs = hn::Xor(signs, hn::LoadU(i8, beliefs + reads[k]));
            if (!hn::AllFalse(i8, signs < hn::Zero(i8)))
                return false;
        }
        return true;
    }

    void iterate() {
        const int8_t last_bit = hide_last_bit();
        update_layer(0);
        last_group()[0] = last_group()[size] = last_bit; // that circulant has turned it by one
        d_messages[(d_code.starts[1] - 1) * padded] = 0;
        for (size_t layer = 1; layer < d_code.layers(); ++layer)
            update_layer(layer);
    }

    void update_layer(size_t layer) {
        const size_t first = d_code.starts[layer], degree = d_code.starts[layer + 1] - first;
        int8_t *const messages = d_messages + first * padded, *const inputs = d_inputs;
        replies checks[vectors];
        for (size_t v = 0; v < vectors; ++v) {
            const size_t lane = v * width;
            const uint32_t* reads =
                &d_code.reads[first * circulants::chunks + lane / chunk * degree];
            const int8_t* beliefs = d_beliefs + lane % chunk;
            check_inputs check;
#pragma GCC unroll 2
            for (size_t k = 0; k < degree; ++k) {
                const bytes input = extrinsic(hn::LoadU(i8, beliefs + reads[k]),
                                              hn::Load(i8, messages + k * padded + lane));
                hn::Store(input, i8, inputs + k * padded + lane);
                check.add(input);
            }
            checks[v] = check.reply();
        }
        for (size_t k = 0; k < degree; ++k) {
            const circulants::circulant circulant = d_code.all[first + k];
            int8_t* group = d_beliefs + circulant.group_offset;
            if (circulant.is_repeat)
                add_replies(checks, inputs + k * padded, messages + k * padded, group,
                            circulant.turn);
            else
                write_replies(checks, inputs + k * padded, messages + k * padded, group);
            repeat_start(group);
        }
    }

    static HWY_INLINE void write_replies(const replies* checks, const int8_t* inputs,
                                         int8_t* messages, int8_t* group) {
#pragma GCC unroll 4
        for (size_t v = 0; v < vectors; ++v) {
            const bytes input = hn::Load(i8, inputs + v * width);
            const bytes belief = updated(input, checks[v]);
            hn::Store(belief, i8, group + v * width);
            hn::Store(belief - input, i8, messages + v * width);
        }
    }

    /// For a group that this layer has already changed, so that neither change is lost.
    static HWY_INLINE void add_replies(const replies* checks, int8_t* inputs, int8_t* messages,
                                       int8_t* group, size_t turn) {
        for (size_t v = 0; v < vectors; ++v) {
            const bytes input = hn::Load(i8, inputs + v * width);
            const bytes others =
                extrinsic(hn::LoadU(i8, group + turn), hn::Load(i8, messages + v * width));
            const bytes message = turned(checks[v].to(hn::Abs(input)), input);
            const bytes belief = limited(hn::SaturatedAdd(others, message));
            hn::Store(belief, i8, inputs + v * width);
            hn::Store(belief - others, i8, messages + v * width);
            turn += width - (turn + width >= size ? size : 0);
        }
        for (size_t v = 0; v < vectors; ++v)
            hn::Store(hn::Load(i8, inputs + v * width), i8, group + v * width);
    }

    const circulants& d_code;
    size_t d_length;
    hwy::AlignedFreeUniquePtr<int8_t[]> d_memory;
    int8_t *d_beliefs, *d_messages, *d_inputs, *d_in_order;
};

/// Any code, check by check, with a word in each lane. A word that ends gives its lane to the next.
class batch_decoder {
public:
    batch_decoder(const parity_checks& checks, const job& work)
        : d_checks(checks), d_work(work),
          d_memory(
              aligned_bytes((checks.columns + checks.ones.size() + 1) * width + checks.columns)),
          d_beliefs(d_memory.get()), d_messages(d_beliefs + checks.columns * width),
          d_in_order(d_messages + checks.ones.size() * width) {
        std::memset(d_beliefs, 0, d_in_order - d_beliefs);
    }

    void run() {
        size_t busy = 0;
        for (size_t lane = 0; lane < width; ++lane)
            busy += d_is_busy[lane] = start_word(lane);
        while (busy) {
            iterate();
            HWY_ALIGN int8_t failures[width];
            hn::Store(failed_checks(), i8, failures);
            for (size_t lane = 0; lane < width; ++lane)
                if (d_is_busy[lane] && ends_word(lane, failures[lane] >= 0))
                    busy -= !(d_is_busy[lane] = start_word(lane));
        }
    }

private:
    bool decide_word(size_t word) const {
        const size_t length = d_checks.columns;
        return decide(d_in_order, d_work.llrs + word * length, length,
                      d_work.decoded_words + word * length);
    }

    /// Takes the next word that needs an iteration, if there is one.
    bool start_word(size_t lane) {
        const size_t length = d_checks.columns;
        while (d_next_word < d_work.words) {
            const size_t word = d_next_word++;
            const float* llrs = d_work.llrs + word * length;
            int8_t *const in_order = d_in_order, *const beliefs = d_beliefs + lane;
            quantize(llrs, length, belief_factor(d_work, llrs), in_order);
            bool holds = decide_word(word);
            for (size_t row = 0; holds && row < d_checks.rows(); ++row)
                holds = !d_checks.parity(row, d_work.decoded_words + word * length);
            d_work.outcomes[word] = {holds, 0};
            if (holds || d_work.most_iterations == 0)
                continue;
#pragma GCC unroll 8
            for (size_t n = 0; n < length; ++n)
                beliefs[n * width] = in_order[n];
            d_words[lane] = word;
            d_kept[lane] = 0;
            return true;
        }
        return false;
    }

    bool ends_word(size_t lane, bool holds) {
        layered_decoder::outcome& outcome = d_work.outcomes[d_words[lane]];
        const bool is_last = ++outcome.iterations == d_work.most_iterations;
        if (!holds && !is_last)
            return false;
        int8_t *const in_order = d_in_order, *const beliefs = d_beliefs + lane;
        const size_t length = d_checks.columns;
#pragma GCC unroll 8
        for (size_t n = 0; n < length; ++n)
            in_order[n] = beliefs[n * width];
        outcome.is_code_word = decide_word(d_words[lane]) && holds;
        return outcome.is_code_word || is_last;
    }

    void iterate() {
        const bytes kept = hn::LoadU(i8, d_kept);
        int8_t *const beliefs = d_beliefs, *messages = d_messages;
        for (size_t index = 0, rows = d_checks.rows(); index < rows; ++index) {
            const auto row = d_checks.row(index);
            check_inputs check;
            int8_t* inputs = messages; // they wait in the messages' place
            for (const size_t column : row) {
                const bytes input = extrinsic(hn::Load(i8, beliefs + column * width),
                                              hn::And(hn::Load(i8, inputs), kept));
                hn::Store(input, i8, inputs);
                check.add(input);
                inputs += width;
            }
            const replies answer = check.reply();
            for (const size_t column : row) {
                const bytes input = hn::Load(i8, messages), belief = updated(input, answer);
                hn::Store(belief, i8, beliefs + column * width);
                hn::Store(belief - input, i8, messages);
                messages += width;
            }
        }
        std::fill_n(d_kept, width, -1);
    }

    /// Negative in the lanes where a check fails.
    HWY_INLINE bytes failed_checks() const {
        bytes failed = hn::Zero(i8);
        for (size_t index = 0; index < d_checks.rows(); ++index) {
            bytes signs = hn::Zero(i8);
            for (const size_t column : d_checks.row(index))
                signs = hn::Xor(signs, hn::Load(i8, d_beliefs + column * width));
            failed = hn::Or(failed, signs);
        }
        return failed;
    }

    const parity_checks& d_checks;
    const job& d_work;
    hwy::AlignedFreeUniquePtr<int8_t[]> d_memory;
    int8_t *d_beliefs, *d_messages, *d_in_order;
    size_t d_next_word = 0;
    size_t d_words[width] = {};
    bool d_is_busy[width] = {};
    int8_t d_kept[width] = {}; ///< a mask, which clears the messages of a lane's last word
};

} // namespace gr::kerr::kernel::HWY_NAMESPACE::ldpc

namespace gr::kerr::kernel::HWY_NAMESPACE {

void decode_ldpc_words(const parity_checks& checks, const circulants* layers,
                       const layered_decoder::job& work) {
    if (!layers)
        return ldpc::batch_decoder(checks, work).run();
    ldpc::circulant_decoder one(*layers);
    for (size_t word = 0; word < work.words; ++word) {
        const float* llrs = work.llrs + word * checks.columns;
        work.outcomes[word] =
            one.decode(llrs, ldpc::belief_factor(work, llrs), work.most_iterations,
                       work.decoded_words + word * checks.columns);
    }
}

} // namespace gr::kerr::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kerr::kernel {

HWY_EXPORT(decode_ldpc_words);

namespace {

/// Gives one size to every LLR that is above a limit.
struct resizing {
    float limit, size;

    float operator()(float llr) const {
        return std::abs(llr) > limit ? std::copysign(size, llr) : llr;
    }
};

} // namespace

layered_decoder::layered_decoder(const parity_checks& checks, size_t information_bits)
    : d_scale(checks.columns, information_bits), d_circulants(circulants::find(checks)) {}

void layered_decoder::decode(const parity_checks& checks, const float* llrs, size_t words,
                             int most_iterations, uint8_t* decoded_words, outcome* outcomes) const {
    const size_t length = checks.columns;
    const circulants* layers = d_circulants ? &*d_circulants : nullptr;
    const auto run = [&](const job& work) {
        HWY_DYNAMIC_DISPATCH(decode_ldpc_words)(checks, layers, work);
    };
    run({llrs, words, &d_scale, most_iterations, decoded_words, outcomes});

    // Each failed word for which `reread` gives a change is decoded again, and keeps the result if
    // it passes. Enough are gathered to keep the batch decoder's lanes busy.
    const size_t most_gathered = layers ? 1 : 256;
    std::vector<size_t> gathered;
    std::vector<float> new_llrs;
    const auto retry = [&](const llr_scale* scale, const auto& reread) {
        for (size_t k = 0; k < words;) {
            for (gathered.clear(); k < words && gathered.size() < most_gathered; ++k) {
                if (outcomes[k].is_code_word)
                    continue;
                const auto change = reread(k);
                if (!change)
                    continue;
                new_llrs.resize((gathered.size() + 1) * length);
                std::transform(llrs + k * length, llrs + (k + 1) * length,
                               &new_llrs[gathered.size() * length], *change);
                gathered.push_back(k);
            }
            if (gathered.empty())
                return;
            std::vector<uint8_t> new_words(gathered.size() * length);
            std::vector<outcome> results(gathered.size());
            run({new_llrs.data(), gathered.size(), scale, most_iterations, new_words.data(),
                 results.data()});
            for (size_t n = 0; n < gathered.size(); ++n) {
                if (!results[n].is_code_word)
                    continue;
                std::copy_n(&new_words[n * length], length, decoded_words + gathered[n] * length);
                outcomes[gathered[n]] = results[n];
            }
        }
    };
    using choice = std::optional<resizing>;
    std::vector<llr_scale::extremes> tops(words);

    // Known bits that are large but finite pull the scale down, which infinite ones do not.
    retry(&d_scale, [&](size_t k) {
        const auto top = tops[k] = d_scale.extremes_of(llrs + k * length);
        return top.is_apart ? choice(resizing{top.largest / 2, INFINITY}) : std::nullopt;
    });
    // A word that was shrunk this much claims an easy channel, and yet it failed. Its LLRs may be
    // true but very uneven, so that the weak ones were lost. It is tried as it stands.
    retry(nullptr, [&](size_t k) {
        return d_scale.factor(llrs + k * length) <= 0.5 ? choice(resizing{INFINITY, INFINITY})
                                                        : std::nullopt;
    });
    // Infinite LLRs may be mere hard decisions, of which many are wrong.
    retry(&d_scale, [&](size_t k) {
        const auto top = tops[k];
        return top.has_infinite ? choice(resizing{FLT_MAX, top.largest > 0 ? top.largest : 1})
                                : std::nullopt;
    });
}

} // namespace gr::kerr::kernel
#endif
