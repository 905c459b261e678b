// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_codec.h"

#include "demapper.h"
#include "kernel/core/checks.h"

namespace gr::kerr::kernel {
namespace {

// Of the median squared error, which is 0.69 of the mean. Gaussian noise passes it once in 20,000
// pilots, and cutting there lowers the mean by as little. A slip's few pilots then count for
// little.
constexpr float most_pilot_error = 14;
constexpr double least_variance = 1e-5;

} // namespace

frame_codec::frame_codec(tables given) : plan(std::move(given)) {
    const size_t pols = field_port(plan.polarizations).vector_length;
    require(plan.smoother && plan.detector, "smoother, detector: one is null");
    require(symbols() % pols == 0 && symbols() > plan.header_periods * pols,
            "known: must be whole periods, and more than the header");
    for (size_t k = 0; k < symbols(); ++k) {
        require(plan.known[k] < int(plan.detector->points().size()), "known: has no such point");
        (plan.known[k] < 0 ? d_data : d_known)[k % pols].push_back(k);
    }
    d_label_bits = plan.detector->ports().outputs[0].items_per_step;
    require(plan.axes.empty() || (plan.axes.size() == d_label_bits &&
                                  *std::max_element(plan.axes.begin(), plan.axes.end()) < 2),
            "axes: need a 0 or a 1 for each bit, or none");
    const auto are_below = [](const std::vector<uint32_t>& places, size_t end) {
        return std::all_of(places.begin(), places.end(), [&](size_t at) { return at < end; });
    };
    require(are_below(plan.source_places, plan.label_places.size()) &&
                are_below(plan.label_places, (d_data[0].size() + d_data[1].size()) * d_label_bits),
            "source_places, label_places: one is out of range");
    require(!plan.code || plan.label_places.size() % plan.code->length() == 0,
            "label_places: must be whole code words");
    if (plan.shaper) {
        d_letters = plan.shaper->letters();
        d_matched_bytes = plan.shaper->bytes();
    }
    require(plan.letter_bits <= 8 && d_letters * plan.letter_bits <= plan.source_places.size(),
            "shaper: its letters do not fit");
    d_bytes = d_matched_bytes + (plan.source_places.size() - d_letters * plan.letter_bits) / 8;
}

std::vector<uint8_t> frame_codec::encode(const std::vector<uint8_t>& bytes) const {
    require(bytes.size() == d_bytes, "bytes: are not a frame's");
    std::vector<uint8_t> letters(d_letters), coded(plan.label_places.size());
    if (plan.shaper)
        plan.shaper->match(bytes.data(), letters.data());
    const uint32_t* place = plan.source_places.data();
    const auto put = [&](unsigned value, size_t bits) {
        while (bits-- > 0)
            coded[*place++] = value >> bits & 1;
    };
    for (uint8_t letter : letters)
        put(letter, plan.letter_bits);
    for (size_t k = d_matched_bytes; k < d_bytes; ++k)
        put(bytes[k], 8);

    for (size_t start = 0; plan.code && start < coded.size(); start += plan.code->length()) {
        std::vector<uint8_t> information;
        for (uint32_t position : plan.code->information_positions())
            information.push_back(coded[start + position]);
        plan.code->encode(information.data(), &coded[start]);
    }

    std::vector<uint8_t> labels((d_data[0].size() + d_data[1].size()) * d_label_bits);
    for (size_t k = 0; k < coded.size(); ++k)
        labels[plan.label_places[k]] = coded[k];
    std::vector<uint8_t> frame(plan.known.begin(), plan.known.end());
    const uint8_t* bit = labels.data();
    for (const auto& places : d_data)
        for (uint32_t at : places) {
            unsigned symbol = 0;
            for (size_t b = 0; b < d_label_bits; ++b)
                symbol = symbol << 1 | *bit++;
            frame[at] = symbol;
        }
    return frame;
}

std::vector<sample> frame_codec::smoothed(std::vector<sample> points) const {
    const size_t reach = plan.smoother->margins().before;
    std::vector<sample> padded(points.size() + 2 * reach);
    std::copy(points.begin(), points.end(), padded.begin() + reach);
    const void* in = padded.data() + reach;
    void* out = points.data();
    plan.smoother->run({0, points.size(), &in, &out});
    return points;
}

// Each polarisation has its own noise, as PDL makes them differ. The header's is left out, since a
// new lock's taps were fitted to it.
std::vector<float> frame_codec::label_llrs(const std::vector<sample>& points,
                                           decoded& result) const {
    std::vector<float> llrs((d_data[0].size() + d_data[1].size()) * d_label_bits);
    for (size_t p = 0; p < plan.polarizations; ++p) {
        std::vector<float> errors;
        for (uint32_t at : d_known[p])
            if (at >= plan.header_periods * plan.polarizations && points[at] != 0.0f)
                errors.push_back(std::min(
                    100.0f, std::norm(points[at] - plan.detector->points()[plan.known[at]])));
        if (errors.empty())
            continue;
        const auto middle = errors.begin() + errors.size() / 2;
        std::nth_element(errors.begin(), middle, errors.end());
        double typical = 0;
        for (float error : errors) {
            typical += std::min(error, most_pilot_error * *middle) / errors.size();
            result.noise.errors += error;
        }
        result.noise.count += errors.size();

        const demapper detector(*plan.detector, plan.axes, std::max(typical, least_variance));
        detector.run(points, d_data[p], &llrs[p * d_data[0].size() * d_label_bits]);
        std::vector<float> known(d_known[p].size() * d_label_bits);
        detector.run(points, d_known[p], known.data());
        for (size_t k = 0; k < known.size(); ++k) {
            const int label = plan.known[d_known[p][k / d_label_bits]];
            const bool sent = label >> (d_label_bits - 1 - k % d_label_bits) & 1;
            result.known_bits.errors += sent ? known[k] < 0 : known[k] > 0;
            result.known_bits.count += known[k] != 0;
        }
    }
    return llrs;
}

std::vector<uint8_t> frame_codec::source_bytes(const std::vector<uint8_t>& coded) const {
    const uint32_t* place = plan.source_places.data();
    const auto take = [&](size_t bits) {
        unsigned value = 0;
        while (bits-- > 0)
            value = value << 1 | coded[*place++];
        return value;
    };
    std::vector<uint8_t> letters(d_letters), bytes(d_bytes);
    for (uint8_t& letter : letters)
        letter = take(plan.letter_bits);
    if (plan.shaper)
        plan.shaper->dematch(letters.data(), bytes.data());
    for (size_t k = d_matched_bytes; k < d_bytes; ++k)
        bytes[k] = take(8);
    return bytes;
}

frame_codec::decoded frame_codec::decode(std::vector<sample> points) const {
    require(points.size() == symbols(), "points: are not a frame's");
    decoded result;
    const std::vector<float> labels = label_llrs(smoothed(std::move(points)), result);
    const size_t count = plan.label_places.size();
    std::vector<float> llrs(count);
    for (size_t k = 0; k < count; ++k)
        llrs[k] = labels[plan.label_places[k]];

    std::vector<uint8_t> coded(count);
    if (plan.code) {
        std::vector<ldpc_code::outcome> outcomes(count / plan.code->length());
        plan.code->decode(llrs.data(), outcomes.size(), plan.iterations, coded.data(),
                          outcomes.data());
        uint32_t errors = 0, heard = 0;
        for (size_t k = 0; k < count; ++k) {
            errors += (llrs[k] != 0) & ((llrs[k] > 0) != (coded[k] != 0));
            heard += llrs[k] != 0;
        }
        result.coded_bits = {double(errors), double(heard)};
    } else {
        std::transform(llrs.begin(), llrs.end(), coded.begin(), [](float llr) { return llr > 0; });
    }
    result.bytes = source_bytes(coded);
    return result;
}

} // namespace gr::kerr::kernel
