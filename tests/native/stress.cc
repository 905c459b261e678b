// SPDX-License-Identifier: GPL-3.0-or-later
// Runs every kernel on hostile input in buffers of the exact size, and replaces kernels while
// other threads run them. The sanitizers are the judges.
#include <gnuradio/kerr/kernel/cascade.h>
#include <gnuradio/kerr/kernel/correlators.h>
#include <gnuradio/kerr/kernel/error_counter.h>
#include <gnuradio/kerr/kernel/fiber.h>
#include <gnuradio/kerr/kernel/framing.h>
#include <gnuradio/kerr/kernel/learning.h>
#include <gnuradio/kerr/kernel/memoryless_channel.h>
#include <gnuradio/kerr/kernel/network.h>
#include <gnuradio/kerr/kernel/phase_search.h>
#include <gnuradio/kerr/kernel/simd.h>
#include <gnuradio/kerr/kernel/slot.h>
#include <gnuradio/kerr/kernel/stream.h>
#include <gnuradio/kerr/kernel/transmitter.h>

#include "kernel/channel/manakov_channel.h"
#include "kernel/channel/split_step.h"
#include "kernel/channel/tabulated_channel.h"
#include "kernel/coherent/dispersion_estimator.h"
#include "kernel/coherent/equalizer.h"
#include "kernel/coherent/tap_bank.h"
#include "kernel/coherent/widely_linear_filter.h"
#include "kernel/core/overlapped.h"
#include "kernel/core/pipeline.h"
#include "kernel/core/series.h"
#include "kernel/count/moments.h"
#include "kernel/coupled/coupled_channel.h"
#include "kernel/detect/jones_demodulators.h"
#include "kernel/detect/jones_detector.h"
#include "kernel/detect/jones_two_stage.h"
#include "kernel/detect/likelihood_search.h"
#include "kernel/detect/periodic_gain.h"
#include "kernel/fec/ldpc_blocks.h"
#include "kernel/filter/polyphase_filter.h"
#include "kernel/modem/modem_receiver.h"
#include "kernel/optics/adaptive_fiber.h"
#include "kernel/optics/launch.h"
#include "kernel/optics/modulators.h"
#include "kernel/optics/photodiode.h"
#include "kernel/optics/sources.h"
#include "kernel/sense/kerr_regression.h"
#include "kernel/sense/point_tap.h"
#include "kernel/sync/sums.h"
#include "kernel/transmit/iq_rails.h"
#include "kernel/transmit/prbs_source.h"
#include "kernel/transmit/retimed_transmitter.h"
#include "kernel/xpm/xpm_canceller.h"
#include "random_input.h"

#include <array>
#include <atomic>
#include <cstring>
#include <iostream>
#include <thread>

using namespace gr::kerr::kernel;
using bytes = std::vector<uint8_t>;
using std::make_shared;

// GNU Radio's ControlPort library, which is not instrumented, trips the checker as it unloads.
extern "C" const char* __tsan_default_suppressions() {
    return "race:apache::thrift::concurrency::Monitor::~Monitor";
}

void expect(bool holds, const char* what) {
    if (!holds)
        throw std::logic_error(what);
}

std::vector<sample> noise(size_t count) {
    std::vector<sample> values(count);
    fill_with_noise(values.data(), count);
    return values;
}

/// Half of the time plain noise; otherwise any bit pattern, so NaNs and infinities too.
bytes hostile(const port& shape, size_t steps) {
    bytes data(steps * shape.step_bytes());
    fill_with_bits(data.data(), data.size());
    if (shape.type == scalar::complex && rng() % 2 && steps > 0)
        std::memcpy(data.data(), noise(data.size() / sizeof(sample)).data(), data.size());
    return data;
}

std::vector<map::sptr> make_maps(size_t sps, size_t columns) {
    const std::vector<uint32_t> symbols{0, 0, 2, 2, 2, 4}, first_columns(6, 0);
    auto symmetric = noise(columns * sps);
    for (size_t n = 0; n < symmetric.size(); ++n)
        symmetric[n] = symmetric[n / sps * sps + std::min(n % sps, sps - 1 - n % sps)];
    const auto bank = make_shared<correlator_bank>(symmetric, sps);
    const auto matched = make_shared<correlator_bank>(std::vector<sample>(sps, 1), sps);
    const std::vector<sample> square{{1, 1}, {1, -1}, {-1, 1}, {-1, -1}};
    const std::vector<double> phases{-0.5, 0, 0.5};
    const std::vector<int64_t> carriers{-(1LL << 60), 1LL << 61};
    std::vector<map::sptr> maps{
        make_shared<pulse_shaper>(noise(5), std::vector<float>(sps, 1)),
        make_shared<memoryless_channel>(columns, 300, 1, 0),
        bank,
        matched,
        make_shared<correlator_bank>(noise(columns * sps), sps),
        make_shared<strongest>(columns),
        make_shared<split_parts>(columns),
        make_shared<nearest_detector>(square, std::vector<float>(4, 0), std::vector<float>(4, 2)),
        make_shared<phase_search>(noise(3), phases, 2 * sps + 1, 1.5),
        chain(matched, chain(make_shared<phase_search>(square, phases, 9),
                             make_shared<nearest_detector>(square))),
        make_shared<fiber>(frame_shape{512, 7}, std::vector<double>{1, 4000},
                           std::vector<double>{2}, 2, 1, 0),
        make_shared<channel_filter>(frame_shape{512, 5}, noise(512), carriers,
                                    channel_filter::direction::combine),
        make_shared<channel_filter>(frame_shape{512, 5}, noise(512), carriers,
                                    channel_filter::direction::separate),
    };
    for (size_t folds : {1, 2, 4})
        maps.push_back(make_shared<likelihood_search>(columns, first_columns, noise(6),
                                                      std::vector<float>(6), folds, 32 * folds, 9,
                                                      (folds - 1) * 7));
    std::vector<uint32_t> many_symbols, many_columns;
    std::vector<sample> many_means;
    for (const sample mean : noise(131))
        for (uint32_t n = 0, i = many_means.size() / 17; n < 17; ++n) {
            many_symbols.push_back(i);
            many_columns.push_back(i % 5 + 2 * n);
            many_means.push_back(mean);
        }
    maps.push_back(
        chain(chain(make_shared<correlator_bank>(noise(3 * 9), 9),
                    make_shared<correlator_bank>(noise(37 * 3), 3, true)),
              make_shared<hypothesis_detector>(37, 131, many_symbols, many_columns, many_means,
                                               std::vector<float>(many_means.size()), 0.5)));
    maps.push_back(make_shared<tabulated_channel>(noise(columns * 3 * sps),
                                                  std::vector<size_t>{columns, 3}, 1, 0));
    maps.push_back(make_shared<manakov_channel>(2, 0.5, 1, 0));
    maps.push_back(make_shared<split_polarizations>(3));
    maps.push_back(make_shared<strongest_jones>(3, std::vector<uint32_t>{2, 0, 1, 1}));
    maps.push_back(make_shared<jones_two_stage>(noise(3), std::vector<uint32_t>{0, 1, 0},
                                                std::vector<float>{0, 1, 1, 2},
                                                std::vector<float>{1, 2, 2, 9}));
    const size_t features = 2 * (columns + 2);
    for (detector_output output :
         {detector_output::symbols, detector_output::llrs, detector_output::scored}) {
        maps.push_back(make_shared<hypothesis_detector>(
            columns, 5, symbols, first_columns, noise(6), std::vector<float>(6), 0.5, output));
        maps.push_back(make_shared<jones_detector>(
            noise(3), 3, std::vector<uint32_t>{0, 4, 9, 8, 5, 9, 7, 9}, std::vector<float>(8),
            std::vector<uint32_t>{0, 1, 2, 0, 1, 1, 2, 1}, noise(16), std::vector<float>(4), 0.5,
            output));
        maps.push_back(make_shared<mixture_detector>(
            columns, 1, 5, symbols, std::vector<float>(3 * features * (features + 3), 0.1f),
            std::vector<float>(6), output));
    }
    return maps;
}

template <class Pointer>
std::vector<Pointer> pointers(std::vector<bytes>& buffers) {
    std::vector<Pointer> list;
    for (bytes& buffer : buffers)
        list.push_back(buffer.data());
    return list;
}

std::vector<bytes> buffers_for(const std::vector<port>& ports, size_t steps) {
    std::vector<bytes> buffers;
    for (const port& shape : ports)
        buffers.push_back(hostile(shape, steps));
    return buffers;
}

void run_once(const map& kernel, size_t hops) {
    const reach& margins = kernel.margins();
    const size_t steps = hops * margins.hop;
    auto inputs = buffers_for(kernel.ports().inputs, margins.before + steps + margins.after);
    auto outputs = buffers_for(kernel.ports().outputs, steps);
    std::vector<const void*> in;
    for (size_t p = 0; p < inputs.size(); ++p)
        in.push_back(inputs[p].data() + margins.before * kernel.ports().inputs[p].step_bytes());
    kernel.run(
        {static_cast<int64_t>(rng() % 99) - 50, steps, in.data(), pointers<void*>(outputs).data()});
}

bytes drain(stream& flow, const port& shape) {
    std::vector<bytes> output{bytes(flow.ready() * shape.step_bytes())};
    flow.pull(pointers<void*>(output).data(), flow.ready());
    return output[0];
}

void run_stream(const base& kernel) {
    const auto flow = kernel.open(1);
    size_t pushed = 0;
    for (size_t steps : {1, 0, 70, 3}) {
        auto inputs = buffers_for(kernel.ports().inputs, steps);
        flow->push(pointers<const void*>(inputs).data(), steps);
        drain(*flow, kernel.ports().outputs[0]);
        pushed += steps;
    }
    flow->finish();
    expect(flow->written() == pushed, "a stream lost steps");
}

/// A code of DVB's form with two layers, or else a small one with bits in no check.
void run_ldpc(bool has_circulants) {
    const uint32_t checks = has_circulants ? 720 : 21, information = has_circulants ? 360 : 16;
    std::vector<uint32_t> starts{0}, columns;
    for (uint32_t row = 0; row < checks; ++row) {
        std::vector<uint32_t> bits{row / 2 % information, (row / 2 + 5 + row % 2) % information};
        if (has_circulants && row > 0)
            bits.push_back(information + row - 1);
        bits.push_back(information + (has_circulants ? row : row % 7));
        std::sort(bits.begin(), bits.end());
        columns.insert(columns.end(), bits.begin(), bits.end());
        starts.push_back(columns.size());
    }
    const auto code = make_shared<ldpc_code>(information + checks, starts, columns);
    for (const base::sptr& kernel : {base::sptr(make_shared<ldpc_encoder>(code)),
                                     base::sptr(make_shared<ldpc_decoder>(code, 2))}) {
        const auto flow = kernel->open(1);
        for (size_t steps : {1, 0, 2700, 3}) {
            auto inputs = buffers_for(kernel->ports().inputs, steps);
            flow->push(pointers<const void*>(inputs).data(), steps);
            drain(*flow, kernel->ports().outputs[0]);
        }
        flow->finish();
        expect(flow->written() > 0, "an LDPC block gave no word");
    }
}

/// Frames, with stretches dropped and stretches of garbage, so that every state is entered.
void run_synchronizer(size_t sps, size_t payload) {
    const std::vector<sample> points{1, -1, {0, 1}, {0, -1}};
    bytes sequences[2];
    std::vector<sample> amplitudes[2];
    for (size_t k = 0; k < 128; ++k) {
        sequences[k % 2].push_back(rng() % 4);
        amplitudes[k % 2].push_back(points[sequences[k % 2].back()]);
    }
    const auto sync = make_shared<synchronizer>(
                          pilot_shapes{sps, std::vector<sample>(2 * sps, 1), {0.5, 0.5}, 0.1},
                          amplitudes[0], amplitudes[1], payload)
                          ->open(1);
    for (int burst = 0; burst < 12; ++burst) {
        const auto frames = make_shared<framer>(sequences[0], sequences[1], payload)->open(1);
        bytes data(1 + rng() % (4 * payload), rng() % 4);
        const void* in = data.data();
        frames->push(&in, data.size());
        frames->finish();
        std::vector<sample> waveform;
        for (uint8_t symbol : drain(*frames, {scalar::byte}))
            if (rng() % 500)
                waveform.insert(waveform.end(), sps, points[symbol]);
        in = waveform.data();
        sync->push(&in, burst % 3 == 2 ? rng() % waveform.size() : waveform.size());
        data = hostile({scalar::complex}, burst == 11 ? 0 : rng() % 3000);
        in = data.data();
        sync->push(&in, data.size() / sizeof(sample));
        drain(*sync, {scalar::complex});
    }
    sync->finish();
    expect(sync->written() > 0, "the synchroniser never locked");
}

void run_counter(size_t max_delay) {
    error_counter counter(100, max_delay);
    const bytes symbols = hostile({scalar::byte}, 20000);
    size_t positions[2] = {0, max_delay / 2};
    while (std::max(positions[0], positions[1]) < 19000) {
        const auto side = static_cast<error_counter::side>(rng() % 2);
        const size_t count = rng() % 900;
        counter.add(side, symbols.data() + positions[side], count);
        positions[side] += count + (max_delay && rng() % 10 == 0);
        counter.advance(rng() % 2000);
    }
    counter.close(error_counter::sent);
    counter.close(error_counter::decided);
    counter.advance(SIZE_MAX);
    expect(counter.total().symbols > 0, "nothing was counted");
}

lumped_response make_response(size_t length, size_t polarizations) {
    lumped_response response{std::vector(length, 0.9f), {}};
    if (polarizations == 2)
        response.jones = jones_matrix{0.9f, 0.1f, 0.1f, 1.1f};
    return response;
}

map::sptr make_fiber(size_t length, size_t polarizations, size_t stages, size_t steps_per_stage,
                     size_t taps = 0, int64_t widening = 20) {
    std::vector<size_t> ends;
    for (size_t stage = 1; stage <= stages; ++stage)
        ends.push_back(stage * steps_per_stage);
    std::vector<fiber_step> steps(ends.back(), {30, 0.1});
    if (polarizations == 2)
        steps[0].plate = {0.6f, 0.8f, 0.5f};
    const auto response = make_shared<lumped_response>(make_response(length, polarizations));
    steps.back().lumped = response.get();
    return make_shared<split_step>(split_step::tables{{length, 37},
                                                      polarizations,
                                                      steps,
                                                      ends,
                                                      ends,
                                                      1,
                                                      0,
                                                      std::vector(taps, 0.1f),
                                                      widening,
                                                      {},
                                                      {response}});
}

map::sptr make_polyphase(size_t from, size_t to, size_t polarizations, size_t reach) {
    return make_shared<polyphase_filter>(port{scalar::complex, from, polarizations},
                                         port{scalar::complex, to, polarizations}, polarizations,
                                         reach, std::vector<float>(from * to * (2 * reach + 1), 1));
}

void run_long_haul_kernels(size_t polarizations) {
    std::vector<map::sptr> maps{make_shared<periodic_gain>(noise(polarizations))};
    for (size_t length : {512, 1024}) {
        maps.push_back(make_fiber(length, polarizations, 1, 2, 19));
        maps.push_back(make_fiber(length, polarizations, 3, 1, 0, -37));
    }
    for (size_t reach : {0, 3, 40}) {
        maps.push_back(make_polyphase(1, 3, polarizations, reach));
        maps.push_back(make_polyphase(5, 2, polarizations, reach));
    }
    for (auto way : {channel_filter::direction::combine, channel_filter::direction::separate})
        for (size_t responses : {size_t(1), 2 * polarizations})
            maps.push_back(make_shared<channel_filter>(frame_shape{512, 5}, noise(512 * responses),
                                                       std::vector<int64_t>{0, 1LL << 61}, way,
                                                       polarizations));
    const port one{scalar::complex, 1, polarizations}, two{scalar::complex, 2, polarizations};
    const auto framed = make_shared<frame_function>(two, 3, 17, [](auto x) { return x; });
    const auto converter = make_shared<quantizer>(8, 1.5);
    const std::vector<map::sptr> parts{make_polyphase(5, 2, polarizations, 3), converter, framed,
                                       make_polyphase(2, 5, polarizations, 1)};
    const auto front_end = make_shared<series>(one, one, parts, 7);
    const auto demultiplexer = make_shared<series>(one, one, std::vector{maps.back()}, 1);
    maps.insert(maps.end(), {converter, framed, front_end, demultiplexer,
                             make_shared<with_first_output>(front_end, demultiplexer),
                             make_shared<iq_mixer>(polarizations, sample{0, 1}, sample{1, 2})});
    for (const auto& kernel : maps) {
        for (size_t hops : {1, 2, kernel->margins().hop > 1 ? 3 : 131})
            run_once(*kernel, hops);
        run_stream(*kernel);
    }
    for (double symbols_per_sample : {1.0, 0.37, 1e-3})
        run_once(retimed_transmitter(make_shared<symbol_source>(std::vector{1., 2.}, 0, 1),
                                     noise(2), {scalar::complex, 3, polarizations},
                                     symbols_per_sample, 2, std::vector(35, 0.1f)),
                 131);
    const port waveform{scalar::complex, 1, polarizations};
    const auto lowering = make_polyphase(5, 2, polarizations, 3);
    run_stream(*make_shared<pipeline>(
        std::vector{waveform},
        std::vector<pipeline::node>{{make_shared<symbol_source>(std::vector{1., 2.}, 0, 0, 0), {}},
                                    {make_polyphase(1, 5, polarizations, 9), {0}},
                                    {make_fiber(512, polarizations, 2, 1), {2}, 5},
                                    {lowering, {3}},
                                    {lowering, {2}}},
        std::vector<size_t>{4, 5}));

    polarization_moments sums;
    const bytes sent = hostile({scalar::byte}, 999), points = hostile({scalar::complex}, 999);
    add_moments(noise(100), polarizations, 1, sent.data(),
                reinterpret_cast<const sample*>(points.data()), sent.size(), sums);
    expect(sums[0].symbols > 0, "no moments were added");
}

/// Neighbours whose symbols are kept and are not, met in the fewest and the most samples and bins.
map::sptr make_coupled(size_t sps, size_t polarizations, size_t pulse_bins) {
    const size_t length = 1024 * sps, fewest = (2 * pulse_bins + 254) / 256 * 256;
    const coupled_channel::dispersion_phase turns{0.3, 40, -2};
    const size_t plates = polarizations - 1;
    coupled_channel::tables plan{};
    plan.frame = {length, 37};
    plan.sps = sps;
    plan.polarizations = polarizations;
    plan.pulses = {std::vector(2 * pulse_bins - 1, 1.0f), std::vector(3001, 1.0f)};
    plan.clocks = {{1, {}, {}, {}}, {2.7, noise(2764), noise(6144), noise(6144)}};
    for (uint32_t channel : {1, 2, 3})
        plan.neighbours.push_back({make_shared<symbol_source>(std::vector{1., 2., 3.}, 0, channel),
                                   noise(max_points), channel / 3});
    plan.responses = {make_response(length, polarizations)};
    plan.joneses.assign(plates, {0.9f, 0.1f, 0.1f, 1.1f});
    plan.steps = {
        {turns, 0, 2, 0, 0.1}, {turns, plates, 3, 0.01, 0, 1}, {turns, plates, 4, 0, 0.1}};
    plan.xpm_terms = {{0, -300, 1, 0.1, true, turns, fewest, 0, 0.1, 0.5, 0, 3},
                      {1, 7, 0.5, 0, false, turns, length, length / 2 - 1, 0.1, -0.5, 2, -9},
                      {0, -300, 1, 0.1, false, turns, fewest, fewest / 2 - 1, 0.1, 4, 3, 3},
                      {2, 11, 1, 0.1, false, turns, 5120, length / 2 - 1, 0.1, 4, 3, 5, 1, plates}};
    plan.plates.assign(plates, {0.6f, 0.8f, 0.5f});
    return make_shared<coupled_channel>(plan);
}

void run_coupled_channel(size_t polarizations) {
    for (const auto& [sps, pulse_bins] :
         {std::pair{2, 1}, {2, 1024}, {2, 600}, {3, 700}, {4, 33}}) {
        const auto kernel = make_coupled(sps, polarizations, pulse_bins);
        run_once(*kernel, 3); // which the cores share
        run_stream(*kernel);
    }
}

map::sptr make_widely_linear(size_t polarizations, size_t outputs, int64_t shift_bins) {
    return make_shared<widely_linear_filter>(
        frame_shape{512, 5}, noise(outputs * 2 * polarizations * 512), shift_bins, polarizations);
}

void run_dispersion_estimator(size_t polarizations) {
    size_t tries = 0;
    const auto estimate = [&](auto) -> std::optional<dispersion_estimator::finding> {
        if (++tries % 2)
            return std::nullopt;
        return {{1, make_widely_linear(polarizations, 1, 0)}};
    };
    const auto with_basis = [&](double basis) {
        return make_shared<dispersion_estimator>(polarizations, 300, std::vector{basis}, estimate);
    };
    const auto flow = with_basis(0)->open(1);
    for (double basis : {0, 0, 1, 2}) {
        const auto next = with_basis(basis);
        flow->adopt(next);
        auto inputs = buffers_for(next->ports().inputs, 701);
        flow->push(pointers<const void*>(inputs).data(), 701);
    }
    flow->finish();
    expect(flow->written() == 4 * 701 && tries == 6, "the estimator lost samples, or its estimate");
}

/// Clean symbols and garbage in turn, so that locks are held, lost and taken back.
void run_equalizer(const std::shared_ptr<const alphabet>& symbols, size_t pols, size_t taps,
                   bool has_all_filters) {
    const size_t margin = 16, branches = 1 + has_all_filters;
    std::vector<float> rows(2 * 8);
    rows[3] = rows[8 + 4] = 1;
    std::vector<sample> responses(branches * pols * 2 * 512);
    for (size_t k = 0; k < branches * pols; ++k)
        std::fill_n(&responses[k * 2 * 512], 512, 1);
    equalizer::lock found{};
    found.front = make_shared<widely_linear_filter>(frame_shape{512, 5}, responses, 0, pols);
    found.position = margin;
    found.weights.assign(pols * tap_bank::filters * taps * pols, has_all_filters * 1e-4f);
    for (size_t p = 0; p < pols; ++p)
        found.weights[(p * tap_bank::filters * taps + taps / 2) * pols + p] = 1;
    found.biases.resize(pols);
    found.phases_rad.resize(pols);
    found.conjugates.assign(pols, has_all_filters);
    found.input_power = 2;
    found.noise_variance = 0.1;
    found.phase_gain = 0.2;
    found.symbol_phase_gain = has_all_filters * 0.3;
    found.ramp_rad = has_all_filters * 1e-9;
    if (has_all_filters) // mostly unknown, and some beyond the alphabet
        found.pilots = [pols](int64_t, size_t count) {
            std::vector<int16_t> pilots(count * pols, -1);
            for (size_t k = 0; k < pilots.size(); k += 6)
                pilots[k] = rng() % 6;
            return pilots;
        };
    size_t tries = 0;
    const auto acquire = [&](auto, int64_t, bool, const auto&) -> equalizer::answer {
        if (++tries % 3 == 0)
            return {200, std::nullopt, {}, {}};
        found.step = std::array{1.0, 0.991, 1.009, 1.0}[tries / 2 % 4];
        return {0, found, {}, {}};
    };
    const equalizer::tables plan{1, taps, symbols, {rows, 8, pols}, 0.01, 0.1, 256, margin, 32, 99};
    const auto kernel = make_shared<equalizer>(plan, acquire);
    const auto flow = kernel->open(1);
    for (size_t periods : {2200, 1, 300}) {
        std::vector<sample> clean(2 * periods * pols);
        for (sample& value : clean)
            value = symbols->points[rng() % 4];
        const void* in = clean.data();
        flow->push(&in, 2 * periods);
        auto garbage = buffers_for(kernel->ports().inputs, 1 + rng() % 1500);
        flow->push(pointers<const void*>(garbage).data(),
                   garbage[0].size() / pols / sizeof(sample));
        drain(*flow, kernel->ports().outputs[0]);
    }
    flow->finish();
    expect(tries > 1 && flow->written() > 2400, "the equaliser never lost a lock, or lost periods");
    try_lock(plan, found, std::vector(branches, noise(700 * pols)), 999);
}

void run_coherent_kernels(size_t polarizations) {
    for (size_t outputs : {1, 2})
        for (int64_t shift_bins : {0, -1, 259}) {
            const auto filter = make_widely_linear(polarizations, outputs, shift_bins);
            run_once(*filter, 2);
            run_stream(*filter);
        }
    run_dispersion_estimator(polarizations);
    // Its grids are slow to make, and threads share them.
    static const auto symbols = make_shared<const alphabet>(
        std::vector<sample>{1, -1, {0, 1}, {0, -1}}, std::vector(4, 0.25f), 4);
    run_equalizer(symbols, polarizations, 5, false);
    run_equalizer(symbols, polarizations, 13, true);
}

/// Trained, mistrained and blind, on garbage and gaps, with an end in mid-frame.
void run_xpm_canceller(size_t pols) {
    static const auto symbols =
        make_shared<const alphabet>(std::vector<sample>{1, -1}, std::vector(2, 0.5f), 2);
    const size_t tracks = pols * pols;
    const xpm::tables plan{pols,
                           symbols,
                           {0, 0.5f, 0.9f, 0.99f, 0.999f},
                           {{0, false, tracks}, {0, false, tracks}, {2, true, 1}}};
    std::vector<sample> points(4200 * pols, sample(1, 0.1f));
    points[7] = NAN;
    points[900] = 1e20f;
    std::fill_n(points.begin() + 2000, 100, 0);
    for (const int known : {0, 1}) {
        const auto kernel =
            make_shared<xpm_canceller>(plan, std::vector<int16_t>(300 * pols, known), std::nullopt);
        const auto opened = kernel->open(1);
        const void* in = points.data();
        opened->push(&in, known ? 200 : 4200);
        opened->finish();
        std::vector<sample> cancelled(opened->ready() * pols);
        void* out = cancelled.data();
        opened->pull(&out, opened->ready());
    }
}

/// Shaped frames amid gaps and garbage, on its threads; and any bytes behind a good CRC.
void run_modem() {
    const std::vector<sample> points{-1.3f, -0.4f, 1.3f, 0.4f};
    const std::vector<double> rising{0.01, 1};
    const auto smoother = make_shared<phase_smoother>(points, 4);
    frame_codec::tables plan{1,
                             8,
                             std::vector<int16_t>(32, 1),
                             nullptr,
                             0,
                             make_shared<matcher>(std::vector<uint32_t>{100, 300}),
                             1,
                             {},
                             {},
                             smoother,
                             make_shared<soft_detector>(points, std::vector(4, 0.25f), rising,
                                                        rising, detector_output::llrs),
                             {0, 0}};
    plan.known.resize(32 + 400, -1);
    for (uint32_t k = 0; k < 800; ++k) {
        plan.source_places.push_back(k);
        plan.label_places.push_back(k < 400 ? 2 * k + 1 : 2 * (k - 400));
    }
    const auto codec = make_shared<frame_codec>(plan);
    const auto flow =
        make_shared<modem_receiver>(make_shared<overlapped>(smoother), smoother, codec, 8, "")
            ->open(1);
    packer queue(1);
    unpacker reader;
    std::vector<packet> whole;
    for (size_t round = 0; round < 20; ++round) {
        queue.add(packet(round, 7));
        std::vector<sample> frame(modem_receiver::gap_periods);
        for (uint8_t symbol : codec->encode(queue.next_frame(codec->bytes())))
            frame.push_back(points[symbol]);
        const void* in = frame.data();
        flow->push(&in, frame.size());
        auto garbage = buffers_for({{scalar::complex}}, rng() % 1000);
        flow->push(pointers<const void*>(garbage).data(), garbage[0].size() / sizeof(sample));
        packet fragments(rng() % 40);
        std::generate(fragments.begin(), fragments.end(),
                      [] { return rng() % 3 * (rng() % 2 ? 1 : 64); });
        reader.add({uint32_t(rng() % 2), round, rng() % 9, rng() % 2 == 0, fragments}, whole);
    }
    flow->finish();
    expect(dynamic_cast<packet_stream&>(*flow).take_packets().size() == 20,
           "the modem lost a packet");
}

/// Frames heavy enough for the cores to share, and changes that do and do not keep them.
void run_parts(size_t pols) {
    const map::sptr parts[] = {make_shared<steady_light>(pols, 1, 0.1, 0),
                               make_shared<pulse_train>(pols, noise(7), 14, uint64_t(1) << 59),
                               make_shared<mach_zehnder>(pols, 0.25, 0.1, 0.1),
                               make_shared<iq_modulator>(pols, 0.25),
                               make_shared<jones_rotation>(1, uint64_t(1) << 60),
                               make_shared<square_law>(pols, 1, 1, 1, 0),
                               make_shared<real_sum>(),
                               make_shared<channel_filter>(frame_shape{512, 250}, noise(512 * pols),
                                                           std::vector<int64_t>{0},
                                                           channel_filter::direction::separate,
                                                           pols)};
    for (const auto& part : parts)
        for (size_t hops : {1, 7, 257})
            run_once(*part, hops);
    for (size_t window : {1, 3})
        run_stream(*make_shared<launch>(launch::tables{pols, 1, 16, window, 3, 1.1, "{drift_db}"}));
}

/// Several frames at once, their taps, dithered runs of steps, and a change of frame.
void run_adaptive_fiber(size_t pols) {
    const auto make = [&](frame_shape frame, size_t steps) {
        return make_shared<adaptive_fiber>(adaptive_fiber::tables{
            frame, 16, pols, 300, 40, 1, 0.2, 0.4, 0.03, 0, steps, {0, 0.3, 1}, {}});
    };
    const auto flow = make({512, 40}, 0)->open(2);
    for (const auto& next : {make({512, 40}, 0), make({1024, 300}, pols == 1 ? 35 : 2)}) {
        flow->adopt(next);
        const auto light = noise(900 * pols);
        const void* in = light.data();
        flow->push(&in, 900);
    }
    flow->finish();
    expect(flow->written() == 1800, "a change of fibre lost samples");
    run_stream(*make({512, 40}, 2));
}

void share_frames() {
    run_adaptive_fiber(1);
    const map::sptr fibers[] = {make_fiber(2048, 2, 4, 11), make_fiber(2048, 2, 4, 11, 5),
                                make_fiber(1024, 2, 2, 1)};
    const auto flow = fibers[0]->open(1);
    for (const auto& next : fibers) {
        flow->adopt(next);
        auto inputs = buffers_for(next->ports().inputs, 7001);
        flow->push(pointers<const void*>(inputs).data(), 7001);
    }
    flow->finish();
    expect(flow->written() == 3 * 7001, "a change of fibre lost samples");
    run_once(*fibers[0], 2);
}

void replace_while_running() {
    const auto kinds = make_maps(17, 3);
    std::vector<std::unique_ptr<slot>> slots;
    for (const auto& kernel : kinds) {
        slots.push_back(std::make_unique<slot>(kernel, link_label{}));
        slots.back()->set_running(true);
    }
    std::atomic<int> setters{2};
    std::vector<std::thread> threads;
    for (int k = 0; k < 2; ++k) {
        threads.emplace_back([&] {
            for (uint64_t round = 0; round < 40; ++round) {
                const auto fresh = make_maps(17, 3);
                for (size_t i = 0; i < slots.size(); ++i)
                    slots[i]->replace(fresh[i], {round});
            }
            --setters;
        });
        threads.emplace_back([&] {
            while (setters > 0)
                for (const auto& holder : slots)
                    run_once(static_cast<const map&>(*holder->get().kernel), 5);
        });
    }
    for (auto& thread : threads)
        thread.join();
    expect(slots[0]->get().generation == 80, "a replacement was lost");
}

void run_kerr_regression(size_t pols) {
    const kerr_regression regression(
        {{512, 128}, pols, 3, 1, std::vector<float>(2048 / pols, 0.5f), {-9, 1}, {9, -1}});
    std::vector<sample> points = noise(768 * pols);
    points.back() = NAN;
    const auto sums = regression.run(points.data(), points.data(), 768, {0.01f, 0, -0.01f});
    expect(sums.periods == std::vector<double>{256, 0}, "a NaN spoils only the chunks near it");
    run_stream(*make_shared<point_tap>(7, [](auto, auto, auto, auto) {}));
}

int main() {
    std::thread receiving(run_coherent_kernels, 1);
    run_coherent_kernels(2);
    receiving.join();
    for (const auto& target : simd_targets()) {
        use_simd_target(target);
        for (size_t sps : {1, 2, 7, 8, 16, 17, 33})
            for (size_t columns : {1, 2, 7, 9})
                for (const auto& kernel : make_maps(sps, columns)) {
                    for (size_t hops : {1, 2, 7, 17, 49})
                        run_once(*kernel, hops);
                    run_stream(*kernel);
                }
        for (uint64_t period : {0, 5})
            run_once(symbol_source({1, 0, 2}, 0, 0, period), 1031);
        run_once(prbs_source(0x80000009, 6, {1, 2, 0x7fffffff}, 5, 100), 1031);
        for (size_t count : {0, 1, 2, 3, 7, 8, 9, 31, 577, 2048})
            correlate(noise(count).data(), noise(count).data(), count);
        run_long_haul_kernels(1);
        run_long_haul_kernels(2);
        run_ldpc(true);
        run_ldpc(false);
        run_parts(1);
        run_parts(2);
        run_adaptive_fiber(2);
        run_coupled_channel(1);
        run_coupled_channel(2);
        run_kerr_regression(1);
        run_kerr_regression(2);
        run_coherent_kernels(1);
        run_coherent_kernels(2);
        run_xpm_canceller(1);
        run_xpm_canceller(2);
    }
    const auto receiver =
        chain(make_shared<correlator_bank>(noise(4), 4), make_shared<nearest_detector>(noise(4)));
    run_stream(*make_shared<learner>(4, 50, port{scalar::byte}, [&](auto, auto, size_t symbols) {
        return symbols ? receiver : nullptr;
    }));
    const auto maps = make_maps(1, 1);
    run_stream(cascade({maps[11], maps[10], maps[12]}, 20));
    run_counter(0);
    run_counter(1000);
    // The portable target is ten times slower than the others. The rest is about threads, but for
    // the synchroniser, whose only vectorised part is correlate().
    use_simd_target(simd_targets().front());
    for (size_t sps : {4, 9, 32})
        for (size_t payload : {1, 100, 3000})
            run_synchronizer(sps, payload);
    share_frames();
    std::thread rival(share_frames);
    share_frames();
    rival.join();
    replace_while_running();
    run_modem();
    std::cout << "survived\n";
}
