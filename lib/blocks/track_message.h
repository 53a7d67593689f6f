// A track point with its phase, as a message.
#pragma once

#include "blocks/messages.h"
#include "tracking/phase_meter.h"

namespace gr::deepspace
{

template <class T>
pmt::pmt_t with(const pmt::pmt_t& dict, const char* key, const std::optional<T>& value)
{
    return pmt::acons(pmt::intern(key), value ? Entry(key, *value).value : pmt::PMT_NIL, dict);
}

inline pmt::pmt_t message_with_phase(const PhasePoint& point)
{
    pmt::pmt_t message = with(message_of(point), "phase_cycles", point.phase_cycles);
    message = with(message, "arc", point.arc);
    message = with(message, "mean_freq_hz", point.mean_freq_hz);
    return with(message, "sigma_hz", point.sigma_hz);
}

} // namespace gr::deepspace
