#include "coding/frame_code.h"

#include <array>

namespace gr::deepspace
{
namespace
{

constexpr size_t header_bytes = 6; // of a TM or AOS frame
// Standard deviations: 20 equal bytes in 223 reach it. Under one random frame in 10^9 has as much.
constexpr double telling_unevenness = 10;

// Returns how many are zero.
DEEPSPACE_SIMD size_t normalise(float* symbols, size_t n, float polarity)
{
    float largest = 1e-30f;
    int zeros = 0;
#pragma omp simd reduction(max : largest) reduction(+ : zeros)
    for (size_t i = 0; i < n; ++i) {
        largest = std::abs(symbols[i]) > largest ? std::abs(symbols[i]) : largest;
        zeros += symbols[i] == 0;
    }
    const float scale = polarity / largest;
    for (size_t i = 0; i < n; ++i)
        symbols[i] *= scale;
    return zeros;
}

DEEPSPACE_SIMD void flip(float* soft, const uint8_t* bits, size_t n)
{
#pragma omp simd
    for (size_t i = 0; i < n; ++i)
        soft[i] *= 1 - 2.f * bits[i];
}

DEEPSPACE_SIMD void agree(float* soft, const uint8_t* bits, size_t n)
{
#pragma omp simd
    for (size_t i = 0; i < n; ++i)
        soft[i] *= 2.f * bits[i] - 1;
}

DEEPSPACE_SIMD void randomized_signs(const float* soft, const uint8_t* randomizer, size_t n,
                                     uint8_t* bits)
{
#pragma omp simd
    for (size_t i = 0; i < n; ++i)
        bits[i] = (soft[i] > 0) ^ randomizer[i];
}

bool is_periodic(const Bytes& word)
{
    // Steady input is near LDPC words that are steady only within each circulant, parity and all.
    size_t repeats = 0;
    for (size_t i = word.size() - word.size() / 8; i < word.size(); ++i)
        repeats += word[i] == word[i - 1];
    if (repeats > word.size() / 16 + 4)
        return true;
    for (size_t period = 1; period <= word.size() / 3; ++period)
        if (word[0] == word[period] && std::equal(word.begin() + period, word.end(), word.begin()))
            return true;
    return false;
}

// Whether these are the headers of two TM frames in a row, or of two AOS frames of one channel.
bool are_consecutive(const Bytes& a, const Bytes& b, bool any_version)
{
    const auto count = [](const Bytes& header) {
        return header[2] << 16 | header[3] << 8 | header[4];
    };
    const bool tm = a[1] >> 4 == b[1] >> 4 && uint8_t(a[2] + 1) == b[2];
    const bool aos = a[1] == b[1] && count(a) + 1 == count(b);
    const bool holds_packets = (a[4] & 0x78) == 0x18 && (b[4] & 0x78) == 0x18;
    return a[0] == b[0] &&
           ((tm && a[0] >> 6 == 0 && holds_packets) || (aos && (a[0] >> 6 == 1 || any_version)));
}

// How far the count of pairs of equal bytes exceeds that in random bytes, in standard deviations.
// Fill, zeros, text and small numbers raise it, and the randomiser takes it back to none.
double unevenness(const Bytes& frame)
{
    std::array<size_t, 256> counts{};
    size_t pairs = 0;
    for (uint8_t byte : frame)
        pairs += counts[byte]++;
    const double expected = frame.size() * (frame.size() - 1) / 512.0;
    return (pairs - expected) / std::sqrt(expected);
}

void check(const frame_format& f)
{
    within("frame_bytes", f.frame_bytes, 3, 65536);
    const bool alone =
        f.convolutional == "none" && !(f.rs_depth || f.differential || f.marker_in_frame);
    require(f.turbo == "none" || (alone && f.ldpc == "none"),
            "turbo cannot be combined with convolutional, reed_solomon, ldpc, differential or "
            "marker_in_frame");
    require(f.ldpc == "none" || alone,
            "ldpc cannot be combined with convolutional, reed_solomon, differential or "
            "marker_in_frame");
    require(f.puncturing == "none" || f.convolutional == "ccsds" ||
                f.convolutional == "ccsds-uninverted",
            "puncturing: needs convolutional: ccsds");
    require(f.slice_bytes == 0 || f.ldpc != "none", "slice_bytes: needs ldpc");
    within("slices_per_marker", f.slices_per_marker, 1, 8);
    require(f.slices_per_marker == 1 || f.slice_bytes, "slices_per_marker: needs slice_bytes");
    if (f.slice_bytes)
        sliced_frame_marker(f);
}

Bits marker_of(const frame_format& f, const Codec& codec)
{
    return marker_bits(f.sync_marker.empty() ? codec.default_marker() : f.sync_marker, f.sync_bits);
}

} // namespace

Bytes sliced_frame_marker(const frame_format& f)
{
    const Bits bits = marker_of(f, *make_codec({}, 0));
    require(bits.size() % 8 == 0, "sync_marker: with slice_bytes, it must be whole bytes");
    return pack(bits.data(), bits.size());
}

FrameCode::FrameCode(const frame_format& f) : d_format(f), d_puncturing(f.puncturing)
{
    check(f);
    if (f.convolutional != "none") // the punctured codes do not invert G2
        d_convolutional.emplace(f.puncturing == "none" ? f.convolutional : "ccsds-uninverted");
    const int64_t data_bits =
        8 * f.frame_bytes -
        int64_t(f.marker_in_frame ? marker_of(f, *make_codec({}, 0)).size() : 0);
    require(data_bits > 0, "frame_bytes: the frame must be longer than the marker in it");
    d_codec = make_codec(f, data_bits);
    d_marker = f.slice_bytes ? marker_bits(d_codec->default_marker()) : marker_of(f, *d_codec);

    const size_t n = d_codec->coded_bits() + 8;
    const bool is_long = f.randomizer && f.long_randomizer;
    d_randomizer = is_long ? long_randomizer_bits(n) : randomizer_bits(n);
    d_randomizer_is_codeword = !f.marker_in_frame && d_codec->contains(d_randomizer);
    if (!f.randomizer)
        d_randomizer.assign(n, 0);

    auto encoder = d_convolutional;
    uint8_t level = 0;
    for (uint8_t symbol : to_channel(d_marker, encoder, level))
        d_pattern.push_back(symbol ? 1 : -1);
    std::fill_n(d_pattern.begin(), d_convolutional ? 2 * Convolutional::memory : 0, 0);
}

double FrameCode::symbols_a_frame() const
{
    const frame_format& f = d_format;
    const double blocks = f.slice_bytes ? double(f.frame_bytes + sliced_frame_marker(f).size()) /
                                              (f.slice_bytes * f.slices_per_marker)
                                        : 1;
    return blocks * period() * d_puncturing.sent() / d_puncturing.length();
}

Bits FrameCode::to_channel(Bits bits, std::optional<Convolutional>& encoder, uint8_t& level) const
{
    if (d_format.differential)
        for (uint8_t& bit : bits)
            bit = level ^= bit;
    return encoder ? encoder->encode(bits) : bits;
}

Bits FrameCode::encode_block(const Bytes& data)
{
    const Bits word = d_codec->encode(data);
    Bits bits = d_marker;
    bits.resize(d_marker.size() + d_codec->coded_bits());
    std::transform(word.begin(), word.begin() + d_codec->coded_bits(), d_randomizer.begin(),
                   bits.begin() + d_marker.size(), std::bit_xor<uint8_t>());
    return d_puncturing.apply(to_channel(std::move(bits), d_convolutional, d_level));
}

Bits FrameCode::encode(Bytes frame)
{
    const frame_format& f = d_format;
    require(frame.size() == size_t(f.frame_bytes), "a frame must have ", f.frame_bytes,
            " bytes, not ", frame.size());
    Bits body = unpack(frame);
    const size_t lead = f.marker_in_frame ? d_marker.size() : 0;
    std::copy_n(d_marker.begin(), lead, body.begin());
    if (f.crc16) {
        const auto crc = crc16(pack(body.data(), body.size()).data(), frame.size() - 2);
        for (size_t i = 0; i < 16; ++i)
            body[body.size() - 1 - i] = crc >> i & 1;
    }
    frame = pack(&body[lead], body.size() - lead);
    if (!f.slice_bytes)
        return encode_block(frame);

    for (const Bytes& part : {sliced_frame_marker(f), frame})
        d_unsliced.insert(d_unsliced.end(), part.begin(), part.end());
    Bits symbols;
    for (const size_t size = f.slice_bytes * f.slices_per_marker; d_unsliced.size() >= size;) {
        const Bits block = encode_block({d_unsliced.begin(), d_unsliced.begin() + size});
        symbols.insert(symbols.end(), block.begin(), block.end());
        d_unsliced.erase(d_unsliced.begin(), d_unsliced.begin() + size);
    }
    return symbols;
}

Bits FrameCode::flush()
{
    if (d_unsliced.empty())
        return {};
    d_unsliced.resize(d_format.slice_bytes * d_format.slices_per_marker);
    return encode_block(std::exchange(d_unsliced, {}));
}

std::vector<float> FrameCode::from_channel(const std::vector<float>& symbols, int* corrected) const
{
    std::vector<float> soft;
    if (d_convolutional) {
        const Bits bits = d_convolutional->decode(symbols.data(), symbols.size() / 2);
        if (corrected) {
            const Bits sent = Convolutional(*d_convolutional).encode(bits);
            const size_t first = d_pattern.size();
            *corrected = disagreements(&sent[first], &symbols[first], period() - first);
        }
        soft.resize(bits.size());
        to_soft(bits, soft.data());
    } else {
        soft = symbols;
    }
    for (size_t i = soft.size(); i-- > 1 && d_format.differential;) {
        const float weaker = std::min(std::abs(soft[i]), std::abs(soft[i - 1]));
        soft[i] = (soft[i] > 0) != (soft[i - 1] > 0) ? weaker : -weaker;
    }
    return soft;
}

// The signal's amplitude over the noise's variance, as the first decisions show them.
float FrameCode::llr_scale(const std::vector<float>& symbols) const
{
    Bits sent;
    if (auto code = d_convolutional)
        sent = code->encode(code->decode(symbols.data(), period() / 2));
    double sum = 0, energy = 0, count = 1e-9;
    for (size_t i = d_pattern.size(); i < period(); ++i) {
        sum += sent.empty() ? std::abs(symbols[i]) : (2.f * sent[i] - 1) * symbols[i];
        energy += symbols[i] * symbols[i], count += symbols[i] != 0;
    }
    const double amplitude = sum / count, power = energy / count;
    // Hard bits show no noise, but a block has failed, which it would not at 10 dB.
    return amplitude / (std::max(power - square(amplitude), power / 20) + 1e-30);
}

// Decodes the stream's codes again, with the markers and the block's known bits pinned.
void FrameCode::refine(const std::vector<float>& symbols, bool marker_follows,
                       std::vector<float>& block) const
{
    const size_t first = d_marker.size(), n = block.size();
    std::vector<float> soft;
    if (d_convolutional) {
        std::vector<float> known(symbols.size() / 2);
        to_soft(d_marker, known.data());
        std::copy(block.begin(), block.end(), &known[first]);
        flip(&known[first], d_randomizer.data(), n);
        if (marker_follows)
            to_soft(d_marker, &known[first + n]);
        soft = d_convolutional->soft_decode(symbols.data(), known, d_format.differential);
    } else {
        soft = from_channel(symbols, nullptr);
    }
    const float scale = llr_scale(symbols) * (d_convolutional ? 1 : 2);
    std::transform(&soft[first], &soft[first] + n, block.begin(),
                   [&](float x) { return scale * x; });
    flip(block.data(), d_randomizer.data(), n);
}

// Of the symbols with this word between two markers. Those that the frame before bears on are 0.
std::vector<float> FrameCode::agreements(const std::vector<float>& symbols, const float* word) const
{
    const size_t first = d_marker.size(), n = d_codec->coded_bits();
    Bits bits(n + 2 * first);
    randomized_signs(word, d_randomizer.data(), n, &bits[first]);
    for (size_t at : {size_t(0), first + n})
        std::copy(d_marker.begin(), d_marker.end(), bits.begin() + at);
    auto encoder = d_convolutional;
    uint8_t level = 0;
    const Bits sent = to_channel(std::move(bits), encoder, level);
    std::vector<float> products = symbols;
    agree(products.data(), sent.data(), sent.size());
    for (size_t i = 0; i < d_pattern.size() && d_pattern[i] == 0; ++i)
        products[i] = 0;
    return products;
}

bool FrameCode::crc_holds_otherwise(const Bytes& frame) const
{
    const size_t depth = d_format.rs_depth, each = frame.size() / depth;
    for (bool toggled : {false, true}) {
        Bytes sent = frame, regrouped(frame.size());
        if (toggled)
            randomize(sent);
        for (size_t lane = 0; lane < depth; ++lane)
            for (size_t i = 0; i < each; ++i)
                regrouped[lane * each + i] = sent[i * depth + lane];
        if ((toggled && crc16(sent.data(), sent.size()) == 0) ||
            (depth > 1 && crc16(regrouped.data(), regrouped.size()) == 0))
            return true;
        if (!d_randomizer_is_codeword)
            break;
    }
    return false;
}

// `next` is the start of the following block as it was received, or null.
Setting FrameCode::randomizer_shown(const Bytes& frame, const float* next) const
{
    Bytes other = frame;
    randomize(other);
    if (next) {
        Bytes second = decide(next, 8 * header_bytes);
        if (d_format.randomizer)
            randomize(second);
        if (are_consecutive(frame, second, true))
            return Setting::given;
        randomize(second);
        if (are_consecutive(other, second, false))
            return Setting::other;
    }
    const double given = unevenness(frame), otherwise = unevenness(other);
    if (std::max(given, otherwise) < telling_unevenness)
        return Setting::neither;
    return given >= otherwise ? Setting::given : Setting::other;
}

std::optional<Block> FrameCode::decode(std::vector<float> symbols, float polarity,
                                       const Context& context) const
{
    const frame_format& f = d_format;
    const size_t n = d_codec->coded_bits(),
                 zeros = normalise(symbols.data(), symbols.size(), polarity);
    if (symbols.size() - zeros < 0.5 * d_puncturing.share() * period() && d_codec->proves_itself())
        return std::nullopt; // silence decodes to zeros, which are a codeword
    const std::vector<float> marker(symbols.begin(), symbols.begin() + d_pattern.size());
    for (size_t i = 0; i < d_pattern.size(); ++i) // the marker is known, which starts the trellis
        symbols[i] = d_pattern[i] ? 2 * d_pattern[i] : symbols[i];
    int corrected = 0;
    std::vector<float> soft = from_channel(symbols, &corrected);
    float* bits = &soft[d_marker.size()];
    flip(bits, d_randomizer.data(), n + 8);
    const uint8_t head = decide(bits, 8)[0], tail = decide(bits + n - 8, 8)[0];

    BlockFacts facts{context.esn0, context.flipped && !f.differential};
    if (context.surely_there)
        facts.refine = [&](auto& known) { refine(symbols, context.marker_follows, known); };
    auto decoded = d_codec->decode(bits, facts);
    if (!decoded)
        return std::nullopt;
    Block block{std::move(*decoded)};
    block.corrected_symbols += corrected;
    if (f.marker_in_frame) {
        Bits frame = d_marker;
        const Bits body = unpack(block.frame);
        frame.insert(frame.end(), body.begin(), body.end());
        block.frame = pack(frame.data(), 8 * f.frame_bytes);
    }
    const bool has_crc = f.crc16 && !f.slice_bytes;
    if (has_crc) // one that fails overrules the code
        block.checked = crc16(block.frame.data(), block.frame.size()) == 0;

    const auto is_silent = [&](size_t bit) {
        const auto first = symbols.begin() + symbols_a_bit() * (d_marker.size() + bit);
        return std::all_of(first, first + 8 * symbols_a_bit(), [](float x) { return x == 0; });
    };
    const uint8_t last = decide(bits + n - 8, 8)[0], first = decide(bits, 8)[0];
    // A few wrong bits are usual where the code works on symbols, so they cannot clear a word.
    block.head_corrected = d_codec->is_iterative() || (first != head && first != uint8_t(~head));
    block.tail_corrected = last != tail || is_silent(n - 8);
    if (!d_codec->proves_length()) {
        block.ends_in_zero = last == 0 && !(d_codec->proves_itself() && has_crc && block.checked);
        block.followed_by_zero = decide(bits + n, 8)[0] == 0 && !is_silent(n);
    }
    if (d_codec->proves_itself()) {
        Bytes word = decide(bits, n / 8 * 8);
        block.periodic = is_periodic(word);
        randomize(word);
        block.periodic |= is_periodic(word);
    }
    // A shortened word that is read out of place loses step with its randomiser.
    const bool has_twins = !f.rs_depth || !f.randomizer || !d_codec->flip_seams().empty();
    // Between two markers that agree, a Reed-Solomon word whose ends came whole needs no closer
    // look.
    const bool is_whole = f.rs_depth && context.surely_there && context.marker_follows &&
                          context.next_in_place && !context.mended_at && first == head &&
                          last == tail;
    if (block.checked && !has_crc && has_twins && !is_whole && !block.lost_slices) {
        std::copy(marker.begin(), marker.end(), symbols.begin());
        SeamView view{agreements(symbols, bits), d_pattern.size(), period(),
                      symbols_a_bit(),           f.differential,   context.next_in_place,
                      context.mended_at};
        block.seams = examine_seams(std::move(view), *d_codec);
        // Without either marker, nothing tells the polarity.
        block.seams.is_traced |= !context.surely_there && !context.next_in_place && !f.differential;
    }
    if (f.rs_depth && f.rs_interleaved_frame && !has_crc)
        block.crc_holds_otherwise = crc_holds_otherwise(block.frame);
    if (d_randomizer_is_codeword && !has_crc)
        block.randomizer_shown = randomizer_shown(
            block.frame, context.marker_follows ? bits + n + d_marker.size() : nullptr);
    return block;
}

} // namespace gr::deepspace
