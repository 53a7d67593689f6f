#include "acquisition/chirp_search.h"
#include "blocks/demodulator_block.h"
#include "blocks/track_message.h"

#include <gnuradio/deepspace/demodulator.h>

namespace gr::deepspace
{
namespace
{

class demodulator_impl : public demodulator, public demodulator_block
{
public:
    explicit demodulator_impl(const demodulator_config& config)
        : gr::block("demodulator", io_signature::make(1, 1, sizeof(cf)),
                    io_signature::make(1, 4, sizeof(float))),
          demodulator_block(std::make_unique<Demodulator>(config), config.sample_rate,
                            {"carrier", "subcarrier", "symbols"})
    {
        message_port_register_out(d_points_port);
        message_port_register_out(d_track_port);
    }

    void reconfigure(const demodulator_config& config) override
    {
        require(config.sample_rate == d_sample_rate, "the sample rate cannot be changed");
        auto kernel = std::make_unique<Demodulator>(config);
        const std::lock_guard lock(d_mutex);
        d_next = std::move(kernel);
        ++d_reconfigurations;
    }

    void set_frequency_limits(std::optional<double> min_hz, std::optional<double> max_hz) override
    {
        const auto [low, high] = frequency_window(d_sample_rate, min_hz, max_hz);
        const std::lock_guard lock(d_mutex);
        latest().set_window(low, high);
    }

    void set_bandwidth_hz(const std::string& loop, double hz) override
    {
        require(loop == "carrier" || loop == "costas" || loop == "symbol", "unknown loop '", loop,
                "': use carrier, costas or symbol");
        const std::string name = loop + "_bandwidth_hz";
        const std::lock_guard lock(d_mutex);
        if (loop == "symbol")
            return latest().clock()->set_bandwidth(hz, name.c_str());
        for (CarrierLoop* each : {latest().carrier(), latest().subcarrier()})
            if (each && each->is_residual() == (loop == "carrier"))
                each->set_bandwidth(hz, name.c_str());
    }

    void set_status_interval_s(double seconds) override
    {
        const std::lock_guard lock(d_mutex);
        report_every(seconds);
    }

    void set_track_interval_s(double seconds) override
    {
        const std::lock_guard lock(d_mutex);
        require(!d_kernel->has_track(), "the track's interval cannot be changed while it runs");
        d_track_interval_s = within("interval_s", seconds, 1e-4, 1e6);
    }

    void search_again() override
    {
        const std::lock_guard lock(d_mutex);
        latest().search_again();
    }

    void set_loop_bandwidth_hz(double hz) override { set_bandwidth_hz("symbol", hz); }

    double loop_bandwidth_hz() const override
    {
        const std::lock_guard lock(d_mutex);
        return latest().clock()->bandwidth_hz();
    }

    void set_k_sw(double k_sw) override
    {
        const std::lock_guard lock(d_mutex);
        latest().clock()->set_k_sw(k_sw);
    }

    void set_esn0_db(std::optional<double> esn0_db) override
    {
        const std::lock_guard lock(d_mutex);
        latest().clock()->flight().set_esn0_db(esn0_db);
    }

    double revisit_s() const override
    {
        const std::lock_guard lock(d_mutex);
        return latest().revisit_s();
    }

    double replay_s() const override
    {
        const std::lock_guard lock(d_mutex);
        return latest().replay_s();
    }

private:
    Demodulator& latest() const { return d_next ? *d_next : *d_kernel; }

    size_t accept(const void* items, size_t n) override
    {
        const bool is_new = d_next || items_taken() == 0;
        if (d_next) {
            replace_kernel(std::move(d_next));
            queue_tag(items_queued(), pmt::intern("reconfigured"),
                      pmt::from_long(d_reconfigurations));
            d_first_arc = d_next_arc;
        }
        if (is_new && !pmt::is_null(message_subscribers(d_track_port)))
            d_kernel->start_track(d_track_interval_s, time_of(0));
        if (Constellation* constellation = d_kernel->constellation())
            constellation->want(!pmt::is_null(message_subscribers(d_points_port)));
        return demodulator_block::accept(items, n);
    }

    bool refill() override
    {
        const bool worked = demodulator_block::refill();
        for (PhasePoint& point : d_kernel->take_points()) {
            if (point.arc)
                d_next_arc = (*point.arc += d_first_arc) + 1;
            message_port_pub(d_track_port, message_with_phase(point));
        }
        return worked;
    }

    void send_with_symbols(const Dttl& loop) override
    {
        const bool locked = loop.status().locked;
        const CarrierLoop* carrier = d_kernel->carrier();
        const float values[] = {float(carrier ? carrier->status().freq_hz : 0),
                                float(locked ? to_db(loop.output().esn0) : 0), float(locked)};
        for (size_t port = 1; connected(port); ++port)
            queue(port, std::vector<float>(loop.output().symbols.size(), values[port - 1]));
        send_points(loop.output());
    }

    void send_points(const Dttl::Output& out)
    {
        const double t = time_of(out.first_s);
        if (!d_kernel->constellation() || t < d_next_points_s)
            return;
        if (const auto points = d_kernel->constellation()->points(out); !points.empty()) {
            const auto vector = pmt::init_c32vector(points.size(), points);
            message_port_pub(d_points_port, dictionary({{"t", t}, {"points", vector}}));
            d_next_points_s = t + points_interval_s;
        }
    }

    static constexpr double points_interval_s = 0.05;
    const pmt::pmt_t d_points_port = pmt::intern("constellation"),
                     d_track_port = pmt::intern("track");
    double d_track_interval_s = 0.5;
    int64_t d_reconfigurations = 0, d_first_arc = 0, d_next_arc = 0;
    double d_next_points_s = -1e9;
    std::unique_ptr<Demodulator> d_next;
};

} // namespace

demodulator::sptr demodulator::make(const demodulator_config& config)
{
    return gnuradio::make_block_sptr<demodulator_impl>(config);
}

} // namespace gr::deepspace
