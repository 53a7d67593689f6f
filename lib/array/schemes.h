// The two ways of combining the antennas once the loops have removed their phases.
#pragma once

#include "dsp/oscillator.h"

#include <Eigen/Core>

#include <string>

namespace gr::deepspace
{

// The weights of Eq. 37, with the gamma that does best by Eq. 38.
Eigen::VectorXd phase_weights(const Eigen::MatrixXd& phase_covariance,
                              const Eigen::MatrixXd& noise);

// Scheme 1 is a weighted sum. Scheme 2 first turns every antenna to the weighted mean of their
// phases. The paper measures those over one symbol; over more, it works at lower Es/N0, and over
// very many it becomes scheme 1. "auto" keeps the span that does best on samples held out.
class Schemes
{
public:
    Schemes(const std::string& scheme, int symbols, double samples_a_symbol);

    bool is_linear() const { return d_span == 0 && !d_auto; }
    // Over how many symbols the phases are measured; 0 for scheme 1.
    size_t symbols() const { return d_span; }

    void combine(const std::vector<std::vector<cf>>& antennas, const std::vector<double>& weights,
                 const Eigen::VectorXd& phase_weights, std::vector<cf>& out);

private:
    using Dumps = std::vector<std::vector<cf>>; // by antenna, weighted; their sum comes last
    // How far each antenna is from the mean phase, by every `step`th dump from `first` to `end`.
    static std::vector<cf> turns(const Dumps& dumps, size_t first, size_t end, size_t step,
                                 const Eigen::VectorXd& phase_weights);
    void choose_span(const Dumps& dumps, const Eigen::VectorXd& phase_weights);

    size_t d_length, d_span; // samples a dump; dumps a measurement
    bool d_auto;
    std::vector<double> d_powers; // held out, for spans of 0, 2, 8, 32, ...
};

} // namespace gr::deepspace
