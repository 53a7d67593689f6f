#include "blocks/messages.h"
#include "blocks/stream_block.h"
#include "tones/tone_decoder.h"

#include <gnuradio/deepspace/tone_bank.h>

namespace gr::deepspace
{
namespace
{

class tone_bank_impl : public tone_bank, public stream_block
{
public:
    tone_bank_impl(double sample_rate, const tone_plan& plan, const std::string& method,
                   double lag_tones)
        : gr::block("tone_bank", io_signature::make(1, 1, sizeof(cf)), io_signature::make(0, 0, 0)),
          d_decoder(sample_rate, plan, method, lag_tones)
    {
        message_port_register_out(d_port);
    }

private:
    void on_tag(const tag_t& tag) override
    {
        if (has_key(tag.key, "carrier"))
            d_decoder.set_carrier({lookup(tag.value, "locked", 1) != 0,
                                   lookup(tag.value, "freq_hz", 0),
                                   from_db(lookup(tag.value, "cn0_dbhz", 10)),
                                   lookup(tag.value, "tone_resolution_hz", 10)});
    }

    size_t accept(const void* items, size_t n) override
    {
        d_decoder.push(static_cast<const cf*>(items), n, d_tones);
        publish();
        return n;
    }

    void finish() override
    {
        d_decoder.finish(d_tones);
        publish();
    }

    void publish()
    {
        for (const tone& t : d_tones)
            message_port_pub(d_port, message_of(t, false));
        d_tones.clear();
    }

    const pmt::pmt_t d_port = pmt::intern("tones");
    ToneDecoder d_decoder;
    std::vector<tone> d_tones;
};

} // namespace

tone_bank::sptr tone_bank::make(double sample_rate, const tone_plan& plan,
                                const std::string& method, double lag_tones)
{
    return gnuradio::make_block_sptr<tone_bank_impl>(sample_rate, plan, method, lag_tones);
}

} // namespace gr::deepspace
