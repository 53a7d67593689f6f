// Delays each antenna so that its symbols line up with the others'.
#pragma once

#include "acquisition/carrier_search.h"
#include "acquisition/interference.h"
#include "array/channels.h"
#include "array/delay_meter.h"

#include <gnuradio/deepspace/array_types.h>

namespace gr::deepspace
{

class Aligner
{
public:
    explicit Aligner(const aligner_config& config);

    Channel& channel(size_t i) { return d_antennas[i].channel; }
    // The time of an antenna's first sample. Give it before its samples.
    void set_start(size_t i, int64_t seconds, double fraction)
    {
        d_antennas[i].start = {seconds, fraction};
    }
    // How far into an antenna's stream the next step reads.
    int64_t wanted(size_t i) const;

    struct Output {
        std::vector<std::vector<cf>> samples;
        std::vector<int64_t> first_inputs; // the sample of each antenna that comes first
        double t;
        std::vector<double> delays_s; // beyond the time stamps; NaN while unknown
    };
    // Makes the next block, if the samples are there.
    bool step();
    const Output& output() const { return d_output; }

private:
    struct Antenna {
        LineList spurs;
        PowerWatch power;
        Channel channel;
        std::optional<std::pair<int64_t, double>> start;
        std::optional<Hypothesis> carrier; // a residual one, as last found, on its own clock
        double stamp = 0;                  // its sample at output 0, by the time stamps
        double delay = 0, drift = 0; // samples beyond that at the next output, and their growth
        double rival_lag = 0, rival_lead = 0; // a higher peak, and by how much in all
        double offset_hz = 0;                 // from the lead, where there is no carrier to go by
        int measurements = 0, misses = 0;
        bool aligned() const { return measurements > 0; }
    };

    void apply_stamps();
    double time_of(const Antenna& antenna) const;
    const cf* window(Antenna& antenna, size_t n, std::vector<cf>& spare) const;
    size_t aligned() const;
    std::optional<Hypothesis> find_carrier(Antenna& a, size_t n, bool learning);
    void learn_spurs(Antenna& a, const cf* samples, size_t n,
                     const std::optional<Hypothesis>& carrier) const;
    std::optional<size_t> choose_lead(const std::vector<std::optional<Hypothesis>>& carriers,
                                      bool acquiring);
    void cancel_spurs(LineList& spurs, const Antenna& antenna, cf* samples, size_t n) const;
    void acquire(size_t n);
    void measure(size_t n, bool acquiring, std::optional<size_t> not_lead = {});
    void correct(Antenna& antenna, double late, double reach, bool afresh);
    void render(size_t n);

    aligner_config d_config;
    bool d_has_no_lines; // the signal; FSK is correlated too, and may have some
    CarrierAcquirer d_acquirer;
    std::vector<Antenna> d_antennas;
    size_t d_block, d_lead = 0;
    std::optional<DwellSchedule> d_schedule; // of the first samples of the searches
    int64_t d_position = 0;
    bool d_stamped = false;
    Output d_output;
};

} // namespace gr::deepspace
