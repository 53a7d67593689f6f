#include "blocks/demodulator_block.h"

#include "blocks/messages.h"

namespace gr::deepspace
{
namespace
{

constexpr size_t most_at_once = 1 << 15; // samples, which stay in the cache through all the stages

pmt::pmt_t if_locked(bool locked, double value)
{
    return locked ? pmt::from_double(value) : pmt::PMT_NIL;
}

} // namespace

demodulator_block::demodulator_block(std::unique_ptr<Demodulator> kernel, double sample_rate,
                                     const Ports& ports)
    : d_kernel(std::move(kernel)), d_sample_rate(sample_rate)
{
    for (auto [reporter, name] : {std::pair(&d_carrier, ports.carrier),
                                  {&d_subcarrier, ports.subcarrier},
                                  {&d_clock, ports.clock}})
        if (name && !has_msg_port(reporter->port = pmt::intern(name)))
            message_port_register_out(reporter->port);
    set_min_output_buffer(0, 1 << 16);
}

bool demodulator_block::Reporter::is_due(double t, bool now_locked)
{
    if (t < next_s && now_locked == locked)
        return false;
    next_s = t + interval_s, locked = now_locked;
    return true;
}

void demodulator_block::report_every(double interval_s)
{
    for (Reporter* reporter : {&d_carrier, &d_subcarrier, &d_clock})
        reporter->interval_s = within("the status interval", interval_s, 0, 3600);
}

size_t demodulator_block::accept(const void* items, size_t n)
{
    n = std::min(n, most_at_once);
    d_kernel->push(static_cast<const cf*>(items), n);
    return n;
}

void demodulator_block::on_tag(const tag_t& tag)
{
    if (connected(0) && !has_key(tag.key, "clock") && !has_key(tag.key, "slip"))
        d_upstream.push_back(tag);
}

void demodulator_block::replace_kernel(std::unique_ptr<Demodulator> kernel)
{
    d_kernel->finish();
    while (refill()) {
    }
    d_kernel = std::move(kernel), d_origin = items_taken();
}

bool demodulator_block::refill()
{
    const auto stage = d_kernel->step();
    if (stage == Demodulator::Stage::carrier)
        report(*d_kernel->carrier(), d_carrier);
    else if (stage == Demodulator::Stage::subcarrier)
        report(*d_kernel->subcarrier(), d_subcarrier);
    else if (stage == Demodulator::Stage::clock)
        send_symbols(*d_kernel->clock());
    return stage != Demodulator::Stage::none;
}

void demodulator_block::report(const CarrierLoop& loop, Reporter& reporter)
{
    const LoopStatus& s = loop.status();
    const double t = time_of(s.t);
    pmt::pmt_t status;
    if (reporter.is_due(t, s.locked)) {
        status = dictionary({{"t", t},
                             {"freq_hz", if_locked(s.locked, s.freq_hz)},
                             {"cn0_dbhz", if_locked(s.locked, to_db(loop.cn0_hz()))},
                             {"loop_bandwidth_hz", s.bandwidth_hz},
                             {"locked", s.locked}});
        message_port_pub(reporter.port, status);
    }
    send_loop(loop, status);
}

void demodulator_block::send_symbols(const Dttl& loop)
{
    static const pmt::pmt_t clock = pmt::intern("clock"), slip = pmt::intern("slip");
    const Dttl::Output& out = loop.output();
    const bool locked = loop.status().locked;
    const double first_s = time_of(out.first_s);
    const size_t count = out.symbols.size();
    d_slips += out.slipped;
    const auto status = dictionary({{"t", first_s},
                                    {"symbol_rate", 1 / out.period_s},
                                    {"esn0_db", if_locked(locked, to_db(out.esn0))},
                                    {"loop_bandwidth_hz", loop.status().bandwidth_hz},
                                    {"slips", d_slips},
                                    {"locked", locked}});
    if (d_clock.is_due(first_s, locked) || out.slipped)
        message_port_pub(d_clock.port, status);
    if (count == 0)
        return;
    queue_tag(items_queued(), clock, status);
    if (out.slipped)
        queue_tag(items_queued(), slip, pmt::from_long(d_slips));
    for (; !d_upstream.empty(); d_upstream.pop_front()) {
        const double index = (d_upstream[0].offset / d_sample_rate - first_s) / out.period_s;
        if (index >= count && !loop.ended())
            break;
        pass_tag(d_upstream[0], items_queued() + size_t(std::clamp(index, 0.0, count - 1.0)),
                 loop.symbol_rate() / d_sample_rate);
    }
    queue(0, out.symbols);
    send_with_symbols(loop);
}

} // namespace gr::deepspace
