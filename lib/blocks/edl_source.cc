#include "blocks/stream_block.h"
#include "simulation/edl_transmitter.h"

#include <gnuradio/deepspace/edl_source.h>

namespace gr::deepspace
{
namespace
{

class edl_source_impl : public edl_source, public stream_block
{
public:
    explicit edl_source_impl(const edl_signal& signal)
        : gr::block("edl_source", io_signature::make(0, 0, 0),
                    io_signature::make(1, 1, sizeof(cf))),
          d_transmitter(signal)
    {
    }

private:
    bool refill() override
    {
        const auto samples = d_transmitter.next();
        queue(0, samples);
        return !samples.empty();
    }

    EdlTransmitter d_transmitter;
};

} // namespace

edl_source::sptr edl_source::make(const edl_signal& signal)
{
    return gnuradio::make_block_sptr<edl_source_impl>(signal);
}

} // namespace gr::deepspace
