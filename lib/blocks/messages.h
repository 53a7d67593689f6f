// Dictionaries in and out of PMT.
#pragma once

#include <gnuradio/deepspace/edl_types.h>
#include <gnuradio/tags.h>
#include <pmt/pmt.h>

#include <cstdint>
#include <optional>
#include <string>

namespace gr::deepspace
{

struct Entry {
    Entry(const char* key, double value) : key(key), value(pmt::from_double(value)) {}
    Entry(const char* key, int value) : key(key), value(pmt::from_long(value)) {}
    Entry(const char* key, std::int64_t value) : key(key), value(pmt::from_long(value)) {}
    Entry(const char* key, bool value) : key(key), value(pmt::from_bool(value)) {}
    Entry(const char* key, const std::string& value) : key(key), value(pmt::intern(value)) {}
    Entry(const char* key, pmt::pmt_t value) : key(key), value(std::move(value)) {}

    const char* key;
    pmt::pmt_t value;
};

inline pmt::pmt_t dictionary(std::initializer_list<Entry> entries)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const Entry& entry : entries)
        dict = pmt::acons(pmt::intern(entry.key), entry.value, dict); // no key comes twice
    return dict;
}

inline pmt::pmt_t message_of(const track_point& point)
{
    const auto value = [&](double x) { return point.locked ? pmt::from_double(x) : pmt::PMT_NIL; };
    return dictionary({{"t", point.t},
                       {"freq_hz", value(point.freq_hz)},
                       {"rate_hz_s", value(point.rate_hz_s)},
                       {"cn0_dbhz", value(point.cn0_dbhz)},
                       {"locked", point.locked}});
}

inline pmt::pmt_t message_of(const tone& t, bool provisional)
{
    return dictionary({{"start_s", t.start_s},
                       {"duration_s", t.duration_s},
                       {"index", t.index},
                       {"confidence", t.confidence},
                       {"provisional", provisional}});
}

// A number or truth value from a dictionary; `otherwise` if there is none.
inline double lookup(const pmt::pmt_t& dict, const char* key, double otherwise)
{
    if (!pmt::is_dict(dict))
        return otherwise;
    const pmt::pmt_t value = pmt::dict_ref(dict, pmt::intern(key), pmt::PMT_NIL);
    if (pmt::is_bool(value))
        return pmt::to_bool(value);
    return pmt::is_real(value) || pmt::is_integer(value) ? pmt::to_double(value) : otherwise;
}

inline bool has_key(const pmt::pmt_t& key, const char* name)
{
    return pmt::eq(key, pmt::intern(name));
}

// The whole seconds and the fraction in an rx_time tag, as gr-uhd writes it.
inline std::optional<std::pair<std::int64_t, double>> time_of(const tag_t& tag)
{
    if (!has_key(tag.key, "rx_time") || !pmt::is_tuple(tag.value) || pmt::length(tag.value) != 2)
        return std::nullopt;
    const auto seconds = pmt::tuple_ref(tag.value, 0), fraction = pmt::tuple_ref(tag.value, 1);
    if (!(pmt::is_uint64(seconds) || pmt::is_integer(seconds)) || !pmt::is_real(fraction))
        return std::nullopt;
    return std::pair(pmt::is_uint64(seconds) ? std::int64_t(pmt::to_uint64(seconds))
                                             : std::int64_t(pmt::to_long(seconds)),
                     pmt::to_double(fraction));
}

} // namespace gr::deepspace
