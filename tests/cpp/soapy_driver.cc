// A SoapySDR driver for the tests: it plays a cf32 file, with a real radio's roundings and faults.
//
// Device arguments: file; gap_at and gap, in samples, for an overflow; epoch, in seconds, which
// gives it a hardware clock; ref_locked=false.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Registry.hpp>

#include <chrono>
#include <cmath>
#include <complex>
#include <fstream>
#include <thread>
#include <utility>

namespace
{

using SoapySDR::Kwargs;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using Names = std::vector<std::string>;

constexpr double master_clock_hz = 20e6, tuning_step_hz = 1000;
constexpr size_t sample_size = sizeof(std::complex<float>);

class FileRadio : public SoapySDR::Device
{
public:
    explicit FileRadio(const Kwargs& args) : d_args(args), d_file(args.at("file"), std::ios::binary)
    {
        d_gap_at = number("gap_at"), d_gap = number("gap");
    }

    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }

    RangeList getSampleRateRange(int, size_t) const override { return {{1e3, 10e6}}; }
    void setSampleRate(int, size_t, double rate) override
    {
        d_rate = master_clock_hz / std::round(master_clock_hz / rate);
    }
    double getSampleRate(int, size_t) const override { return d_rate; }

    RangeList getFrequencyRange(int, size_t) const override { return {{24e6, 1.7e9}}; }
    void setFrequency(int, size_t, double hz, const Kwargs&) override
    {
        d_freq_hz = tuning_step_hz * std::round(std::min(hz, 1.7e9) / tuning_step_hz);
    }
    double getFrequency(int, size_t) const override { return d_freq_hz; }

    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 50}; }

    Names listClockSources() const override { return {"internal", "external"}; }
    Names listSensors() const override { return {"ref_locked"}; }
    SoapySDR::ArgInfo getSensorInfo(const std::string& key) const override
    {
        SoapySDR::ArgInfo info;
        info.key = key, info.value = readSensor(key), info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }
    std::string readSensor(const std::string& key) const override
    {
        return d_args.count(key) ? d_args.at(key) : "true";
    }

    bool hasHardwareTime(const std::string&) const override { return d_args.count("epoch"); }

    Stream* setupStream(int, const std::string&, const std::vector<size_t>&, const Kwargs&) override
    {
        return reinterpret_cast<Stream*>(this);
    }

    int readStream(Stream*, void* const* buffers, size_t count, int& flags, long long& time_ns,
                   long) override
    {
        if (d_gap > 0 && d_position == d_gap_at) {
            d_file.seekg((d_position += std::exchange(d_gap, 0)) * sample_size);
            return SOAPY_SDR_OVERFLOW;
        }
        if (d_gap > 0)
            count = std::min(count, d_gap_at - d_position);
        d_file.read(static_cast<char*>(buffers[0]), count * sample_size);
        count = d_file.gcount() / sample_size;
        if (count == 0) {
            std::this_thread::sleep_for(std::chrono::milliseconds(20));
            return SOAPY_SDR_TIMEOUT;
        }
        if (hasHardwareTime("")) {
            flags = SOAPY_SDR_HAS_TIME;
            time_ns = number("epoch") * 1'000'000'000 + std::llround(d_position / d_rate * 1e9);
        }
        d_position += count;
        return count;
    }

private:
    long long number(const char* key) const
    {
        return d_args.count(key) ? std::stoll(d_args.at(key)) : 0;
    }

    const Kwargs d_args;
    std::ifstream d_file;
    double d_rate = 1e6, d_freq_hz = 100e6;
    size_t d_position = 0, d_gap_at, d_gap;
};

const SoapySDR::Registry registry(
    "file_radio", [](const Kwargs& args) { return SoapySDR::KwargsList{args}; },
    [](const Kwargs& args) -> SoapySDR::Device* { return new FileRadio(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
