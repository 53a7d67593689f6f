// GCC fuses pairs of the loops over edges, and then fails to vectorise them.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-loop-unroll-and-jam")
#endif

#include "coding/ldpc.h"

#include <cstring>
#include <map>
#include <mutex>

namespace gr::deepspace
{
namespace
{

// Encoding. A circulant is a polynomial modulo x^size + 1, and so is the block of bits it acts on.

using Polynomials = std::vector<Bits>;

// sum += x^power * b
inline void add_shifted(uint8_t* __restrict sum, const uint8_t* __restrict b, size_t size,
                        size_t power)
{
    for (size_t i = 0; i < size - power; ++i)
        sum[i + power] ^= b[i];
    for (size_t i = 0; i < power; ++i)
        sum[i] ^= b[i + size - power];
}

// sum += a * b
DEEPSPACE_SIMD void add_product(uint8_t* __restrict sum, const Bits& a, const uint8_t* b)
{
    // b twice in a row, packed from each of its first eight bits, holds every rotation as bytes.
    const size_t size = a.size(), bytes = (size + 7) / 8;
    Bits twice(2 * size + 24);
    std::copy_n(b, size, std::copy_n(b, size, twice.begin()));
    Bytes packed[8] = {pack(twice.data(), twice.size())}, total(bytes);
    for (size_t bit = 1; bit < 8; ++bit) {
        packed[bit].resize(packed[0].size() - 1);
        for (size_t i = 0; i < packed[bit].size(); ++i)
            packed[bit][i] = packed[0][i] << bit | packed[0][i + 1] >> (8 - bit);
    }
    std::vector<size_t> starts(size + 1);
    size_t count = 0;
    for (size_t power = 0; power < size; ++power)
        starts[count] = size - power, count += a[power];
    uint8_t* __restrict out = total.data();
    for (size_t k = 0; k < count; ++k) {
        const uint8_t* __restrict rotated = &packed[starts[k] % 8][starts[k] / 8];
        for (size_t i = 0; i < bytes; ++i)
            out[i] ^= rotated[i];
    }
    const Bits bits = unpack(total);
    for (size_t i = 0; i < size; ++i)
        sum[i] ^= bits[i];
}

Bits product(const Bits& a, const Bits& b)
{
    Bits result(a.size());
    add_product(result.data(), a, b.data());
    return result;
}

// The size is a power of two, so a polynomial of odd weight has u^size = u(1) = 1.
Bits inverse(Bits u)
{
    Bits result = u;
    for (size_t power = 2; power < u.size(); power *= 2)
        u = product(u, u), result = product(result, u);
    return result;
}

// The inverse of the parity part of H, by Gauss-Jordan elimination on its circulants.
std::vector<Polynomials> parity_inverse(const LdpcMatrix& h)
{
    const size_t n = h.rows.size(), first = h.columns - n;
    std::vector<Polynomials> rows(n, Polynomials(2 * n, Bits(h.size)));
    for (size_t r = 0; r < n; ++r) {
        rows[r][n + r][0] = 1;
        for (const Circulant& c : h.rows[r])
            if (c.column >= first)
                rows[r][c.column - first][(h.size - c.shift) % h.size] ^= 1;
    }
    for (size_t c = 0; c < n; ++c) {
        std::iter_swap(rows.begin() + c, std::find_if(rows.begin() + c, rows.end(), [&](auto& row) {
                           return std::count(row[c].begin(), row[c].end(), 1) % 2;
                       }));
        const Bits scale = inverse(rows[c][c]);
        for (Bits& entry : rows[c])
            entry = product(entry, scale);
        for (size_t r = 0; r < n; ++r) {
            const Bits factor = rows[r][c];
            for (size_t k = c; k < 2 * n && r != c; ++k)
                add_product(rows[r][k].data(), rows[c][k], factor.data());
        }
    }
    for (Polynomials& row : rows)
        row.erase(row.begin(), row.begin() + n);
    return rows;
}

const std::vector<Polynomials>& cached_parity_inverse(const LdpcMatrix& h)
{
    static std::mutex mutex;
    static std::map<std::pair<size_t, size_t>, std::vector<Polynomials>> known;
    const std::lock_guard lock(mutex);
    auto& entry = known[{h.size, h.columns}];
    if (entry.empty())
        entry = parity_inverse(h);
    return entry;
}

// Decoding. Beliefs are ln P(0) / P(1) in fixed point.

using Belief = std::int16_t;
constexpr size_t lanes = 32, most_degree = 32;
constexpr Belief unit = 64;
constexpr Belief surest = 30 * unit; // of a message: the sum of seven cannot overflow
constexpr int most_iterations = 100;
// Iterations without a new least number of failed checks, after which a word is given up. Words
// that succeed seldom wait this long, and hopeless ones then cost a quarter as much.
constexpr int patience = 20;
constexpr size_t most_undecided = 8; // bits of no belief: too few to hide another codeword

inline Belief smaller(Belief a, Belief b)
{
    return a < b ? a : b;
}

inline Belief magnitude(Belief a)
{
    return a < 0 ? -a : a;
}

// The magnitude of the belief in the sum of two bits: min(a, b) + f(a + b) - f(|a - b|), where
// f(x) = ln(1 + e^-x) is taken as max(0, 5/8 - x/4).
inline Belief box_plus(Belief a, Belief b)
{
    constexpr Belief knee = 5 * unit / 2;
    const Belief sum = smaller(a + b, knee), gap = smaller(magnitude(a - b), knee);
    return smaller(a, b) - Belief(Belief(sum - gap + 2) >> 2);
}

// Each column of beliefs is stored twice in a row, so that a rotation of it is a plain run.
struct Workspace {
    size_t size, padded, stride;
    std::vector<Belief> beliefs, messages, changes;
    const Belief* rotated(const Circulant& c) const
    {
        return &beliefs[c.column * stride + c.shift];
    }
};

// Updates the checks of one row of circulants, and then the beliefs.
DEEPSPACE_SIMD void update_row(const std::vector<Circulant>& row, Belief* messages, Workspace& w)
{
    const size_t degree = row.size(), size = w.size, padded = w.padded, stride = w.stride;
    for (size_t first = 0; first < padded; first += lanes, messages += degree * lanes) {
        // What each bit tells the check, its magnitude, and the box-plus of those before it.
        alignas(64) Belief told[most_degree][lanes], sure[most_degree][lanes],
            before[most_degree][lanes];
        alignas(64) Belief signs[lanes] = {}, running[lanes];
        std::fill_n(running, lanes, surest);
        for (size_t e = 0; e < degree; ++e) {
            const Belief *belief = w.rotated(row[e]) + first, *message = messages + e * lanes;
#pragma omp simd
            for (size_t i = 0; i < lanes; ++i) {
                const Belief value = belief[i] - message[i];
                const Belief size = smaller(magnitude(value), surest), so_far = running[i];
                told[e][i] = value, sure[e][i] = size, before[e][i] = so_far;
                signs[i] ^= value, running[i] = box_plus(so_far, size);
            }
        }
        std::fill_n(running, lanes, surest);
        for (size_t e = degree; e-- > 0;) {
            Belief *change = &w.changes[e * stride + first], *message = messages + e * lanes;
#pragma omp simd
            for (size_t i = 0; i < lanes; ++i) {
                const Belief so_far = running[i], size = box_plus(before[e][i], so_far);
                const Belief sign = Belief(signs[i] ^ told[e][i]) >> 15; // 0 or -1
                const Belief value = (size ^ sign) - sign;
                change[i] = value - message[i], message[i] = value;
                running[i] = box_plus(so_far, sure[e][i]);
            }
        }
    }
    // Two circulants of a row can share a column, so each adds its change to the beliefs.
    for (size_t e = 0; e < degree; ++e) {
        Belief *change = &w.changes[e * stride], *belief = &w.beliefs[row[e].column * stride];
        std::memcpy(change + size, change, size * sizeof(Belief));
        change += size - row[e].shift;
        for (size_t first = 0; first < padded; first += lanes)
#pragma omp simd
            for (size_t i = 0; i < lanes; ++i)
                belief[first + i] += change[first + i];
        std::memcpy(belief + size, belief, size * sizeof(Belief));
    }
}

DEEPSPACE_SIMD int failed_checks(const LdpcMatrix& h, const Workspace& w)
{
    alignas(64) Belief failed[lanes] = {};
    for (const auto& row : h.rows) {
        for (size_t first = 0; first < w.padded; first += lanes) {
            alignas(64) Belief signs[lanes] = {};
            for (const Circulant& c : row) {
                const Belief* belief = w.rotated(c) + first;
#pragma omp simd
                for (size_t i = 0; i < lanes; ++i)
                    signs[i] ^= belief[i];
            }
            // A lane of the padding repeats a true check.
#pragma omp simd
            for (size_t i = 0; i < lanes; ++i)
                failed[i] += signs[i] < 0;
        }
    }
    int sum = 0;
    for (Belief count : failed)
        sum += count;
    return sum;
}

DEEPSPACE_SIMD void quantise(const float* llrs, size_t n, Belief* beliefs)
{
    for (size_t i = 0; i < n; ++i) {
        const float value = std::min<float>(std::max<float>(-unit * llrs[i], -surest), surest);
        beliefs[i] = Belief(int(value));
    }
}

DEEPSPACE_SIMD void decide_beliefs(const Belief* __restrict beliefs, size_t n,
                                   uint8_t* __restrict bits)
{
    for (size_t i = 0; i < n; ++i)
        bits[i] = beliefs[i] < 0;
}

} // namespace

Ldpc::Ldpc(const std::string& rate, int data_bytes, const char* key)
{
    require(rate == "1/2" || rate == "2/3" || rate == "4/5" || rate == "7/8", "ldpc: '", rate,
            "' is not allowed; use none, 1/2, 2/3, 4/5, 7/8");
    const bool c2 = rate == "7/8";
    require(c2 ? data_bytes == 892 : data_bytes == 128 || data_bytes == 512 || data_bytes == 2048,
            key, ": ", data_bytes, " is not allowed with ldpc ", rate, "; use ",
            c2 ? "892" : "128, 512, 2048");
    d_matrix = c2 ? c2_matrix() : ar4ja_matrix(rate[0] - '0', 8 * data_bytes);
}

std::vector<size_t> Ldpc::circulant_starts() const
{
    std::vector<size_t> starts{0};
    const LdpcMatrix& h = d_matrix;
    for (size_t start = h.size - h.shortened_bits; start < h.sent_bits; start += h.size)
        starts.push_back(start);
    return starts;
}

double Ldpc::threshold() const
{
    return from_db(d_matrix.threshold_ebn0_db) * d_matrix.data_bits / symbols();
}

Bits Ldpc::encode(const Bytes& data) const
{
    const LdpcMatrix& h = d_matrix;
    require(data.size() == data_bytes(), "a frame must have ", data_bytes(), " bytes");
    const size_t size = h.size, checks = h.rows.size(), first = h.columns - checks;
    Bits word(h.columns * size);
    const Bits bits = unpack(data);
    std::copy(bits.begin(), bits.end(), &word[h.shortened_bits]);

    // The parity is C2's generator times the data, or else the inverse times the data's syndrome.
    Bits input(word.begin(), word.begin() + first * size);
    if (h.generator.empty()) {
        input.assign(checks * size, 0);
        for (size_t r = 0; r < checks; ++r)
            for (const Circulant& c : h.rows[r])
                add_shifted(&input[r * size], &word[c.column * size], size,
                            (size - c.shift) % size);
    }
    const auto& matrix = h.generator.empty() ? cached_parity_inverse(h) : h.generator;
    for (size_t r = 0; r < checks && (first + r) * size < h.shortened_bits + h.sent_bits; ++r)
        for (size_t c = 0; c < matrix[r].size(); ++c)
            add_product(&word[(first + r) * size], matrix[r][c], &input[c * size]);

    Bits sent(&word[h.shortened_bits], &word[h.shortened_bits] + h.sent_bits);
    sent.resize(symbols());
    return sent;
}

Ldpc::Result Ldpc::decode(const float* llrs) const
{
    const LdpcMatrix& h = d_matrix;
    const size_t size = h.size, padded = (size + lanes - 1) / lanes * lanes, stride = 2 * padded;
    size_t edges = 0, degree = 0;
    for (const auto& row : h.rows)
        edges += row.size(), degree = std::max(degree, row.size());
    Workspace w{size,
                padded,
                stride,
                std::vector<Belief>(h.columns * stride),
                std::vector<Belief>(edges * padded),
                std::vector<Belief>(degree * stride)};

    std::vector<Belief> channel(h.columns * size); // punctured bits stay unknown
    std::fill_n(channel.begin(), h.shortened_bits, surest);
    quantise(llrs, h.sent_bits, &channel[h.shortened_bits]);
    for (size_t c = 0; c < h.columns; ++c)
        for (size_t copy : {size_t(0), size})
            std::copy_n(&channel[c * size], size, &w.beliefs[c * stride + copy]);

    Result result{Bits(h.columns * size), 0, false};
    int least_failed = int(h.rows.size() * padded) + 1;
    for (int waited = 0;
         result.iterations < most_iterations && waited < patience && least_failed;) {
        ++result.iterations;
        Belief* messages = w.messages.data();
        for (const auto& row : h.rows) {
            update_row(row, messages, w);
            messages += row.size() * padded;
        }
        const int failed = failed_checks(h, w);
        waited = failed < least_failed ? 0 : waited + 1;
        least_failed = std::min(least_failed, failed);
    }

    size_t undecided = 0; // erasures count as zeros, which satisfy every check
    for (size_t c = 0; c < h.columns; ++c) {
        const Belief* column = &w.beliefs[c * stride];
        decide_beliefs(column, size, &result.word[c * size]);
        undecided += std::count(column, column + size, Belief(0));
    }
    const auto sent = result.word.begin() + h.shortened_bits;
    result.converged = least_failed == 0 && undecided <= most_undecided &&
                       std::find(result.word.begin(), sent, 1) == sent;
    result.word.erase(result.word.begin(), sent);
    result.word.resize(h.sent_bits);
    result.word.resize(symbols());
    return result;
}

} // namespace gr::deepspace
