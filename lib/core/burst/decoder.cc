// SPDX-License-Identifier: GPL-3.0-or-later
#include "assembler.h"
#include "stages.h"
#include "synchronizer.h"

namespace gr::intforce::core::burst {

//! The stages of the blocks, with arrays in place of the streams between them.
class decoder::state
{
public:
    explicit state(int n_rx) : front(n_rx), d_estimator(n_rx) {}

    void finish(std::vector<report>& bursts)
    {
        for (; !arrivals.empty(); arrivals.pop_front()) {
            arrival& burst = arrivals.front();
            const layout* const shape = burst.shape.get();
            if (d_assembler.conclude(
                    burst.result, shape, shape ? decode(*shape, burst.samples) : nullptr))
                bursts.push_back(std::move(burst.result));
        }
    }

    synchronizer front;
    std::deque<arrival> arrivals;
    method chosen = method::clll_svd;

private:
    template <class T>
    static T* room(std::vector<T>& stream, size_t count)
    {
        stream.resize(std::max(stream.size(), count));
        return stream.data();
    }

    const uint8_t* decode(const layout& shape, const Eigen::ArrayXcf& samples)
    {
        const int n_rx = front.n_rx();
        const size_t payload = n_data * shape.symbols, intervals = shape.intervals();
        const size_t matrices = intervals * matrix_items(shape);
        const auto y = rows_of(room(d_payload, n_rx * payload), n_rx, payload);
        const auto rows = rows_of(room(d_rows, n_tx * payload), n_tx, payload);
        cf* const H = room(d_H, intervals * n_rx * n_tx);
        float* const noise = room(d_noise, intervals * n_rx);
        cf* const correlation =
            n_rx > n_tx ? room(d_correlation, intervals * n_rx * n_rx) : nullptr;
        cf* const A = room(d_A, matrices * n_tx * n_tx);
        float* const rules = room(d_rules, matrices * rule_length(n_tx));
        uint8_t* const bytes = room(d_bytes, shape.bytes);
        search_budget budget;

        d_estimator.estimate(shape,
                             rows_of(samples.data(), n_rx, samples.size() / n_rx).data(),
                             y.data(),
                             H,
                             noise,
                             correlation);
        d_filter.filter(shape,
                        n_rx,
                        { chosen },
                        y.data(),
                        { H, noise },
                        correlation,
                        nullptr,
                        { rows.data(), A, rules },
                        budget);
        if (shape.coded) {
            d_frames.decode(shape, { rows.data(), A, rules }, bytes, budget);
        } else {
            const auto residues =
                rows_of(room(d_residues, n_tx * payload), n_tx, payload);
            slice_burst(shape, { rows.data(), A, rules }, residues.data(), budget);
            d_frames.solve(shape, residues.data(), A, bytes);
        }
        return bytes;
    }

    estimator d_estimator;
    filter_stage d_filter;
    frame_stage d_frames;
    assembler d_assembler;
    std::vector<cf> d_payload, d_rows, d_H, d_correlation, d_A;
    std::vector<float> d_noise, d_rules;
    std::vector<uint8_t> d_residues, d_bytes;
};

decoder::decoder(int n_rx) : d_state(std::make_unique<state>(n_rx)) {}

decoder::~decoder() = default;

void decoder::set_method(method m) { d_state->chosen = m; }

void decoder::feed(const cf* const* antennas, size_t count, std::vector<report>& bursts)
{
    d_state->front.feed(
        antennas, count, d_state->arrivals, [&] { d_state->finish(bursts); });
}

void decoder::preview(const cf* const* antennas, size_t count)
{
    d_state->front.preview(antennas, count);
}

void decoder::flush(std::vector<report>& bursts)
{
    d_state->front.flush(d_state->arrivals);
    d_state->finish(bursts);
}

int64_t decoder::horizon() const { return d_state->front.horizon(); }

uint64_t decoder::bad_samples() const { return d_state->front.bad_samples(); }

} // namespace gr::intforce::core::burst
