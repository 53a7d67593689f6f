#include "coding/ldpc_tables.h"

namespace gr::deepspace
{
namespace
{

// AR4JA. The permutations that add up to each M x M block at rate 4/5, with 0 for the identity.
// Rate 2/3 has the last seven columns, and rate 1/2 the last five.
const std::vector<int> blocks[3][11] = {
    {{}, {}, {}, {}, {}, {}, {}, {}, {0}, {}, {0, 1}},
    {{21, 22, 23}, {0}, {15, 16, 17}, {0}, {9, 10, 11}, {0}, {0}, {0}, {}, {0}, {2, 3, 4}},
    {{0}, {24, 25, 26}, {0}, {18, 19, 20}, {0}, {12, 13, 14}, {0}, {5, 6}, {}, {7, 8}, {0}}};

// Row i of permutation k, from 1, has its one in column
// (M / 4) ((theta[k] + j) mod 4) + (phi[j][k] + i) mod (M / 4), where j = floor(4 i / M).
constexpr int theta[26] = {3, 0, 1, 2, 2, 3, 0, 1, 0, 1, 2, 0, 2,
                           3, 0, 1, 2, 0, 1, 2, 0, 1, 2, 1, 2, 3};
// clang-format off
constexpr short phi[7][4][26] = {
    { // M = 128
        {1, 22, 0, 26, 0, 10, 5, 18, 3, 22, 3, 8, 25, 25, 2, 27, 7, 7, 15, 10, 4, 19, 7, 9, 26, 17},
        {0, 27, 30, 28, 7, 1, 8, 20, 26, 24, 4, 12, 23, 15, 15, 22, 31, 3, 29, 21, 2, 5, 11, 26, 9,
         17},
        {0, 12, 30, 18, 10, 16, 13, 9, 7, 15, 16, 18, 4, 23, 5, 3, 29, 11, 4, 8, 2, 11, 11, 3, 15,
         13},
        {0, 13, 19, 14, 15, 20, 17, 4, 4, 11, 17, 20, 8, 22, 19, 15, 5, 21, 17, 9, 20, 18, 31, 13,
         2, 18},
    },
    { // M = 256
        {59, 18, 52, 23, 11, 7, 22, 25, 27, 30, 43, 14, 46, 62, 44, 12, 38, 47, 1, 52, 61, 10, 55,
         7, 12, 2},
        {0, 32, 21, 36, 30, 29, 44, 29, 39, 14, 22, 15, 48, 55, 39, 11, 1, 50, 40, 62, 27, 38, 40,
         15, 11, 18},
        {0, 46, 45, 27, 48, 37, 41, 13, 9, 49, 36, 10, 11, 18, 54, 40, 27, 35, 25, 46, 24, 33, 18,
         37, 35, 21},
        {0, 44, 51, 12, 15, 12, 4, 7, 2, 30, 53, 23, 29, 37, 42, 48, 4, 10, 18, 56, 9, 11, 23, 8, 7,
         24},
    },
    { // M = 512
        {16, 103, 105, 0, 50, 29, 115, 30, 92, 78, 70, 66, 39, 84, 79, 70, 29, 32, 45, 113, 86, 1,
         42, 118, 33, 126},
        {0, 53, 74, 45, 47, 0, 59, 102, 25, 3, 88, 65, 62, 68, 91, 70, 115, 31, 121, 45, 56, 54,
         108, 14, 30, 116},
        {0, 8, 119, 89, 31, 122, 1, 69, 92, 47, 11, 31, 19, 66, 49, 81, 96, 38, 83, 42, 58, 24, 25,
         92, 38, 120},
        {0, 35, 97, 112, 64, 93, 99, 94, 103, 91, 3, 6, 39, 113, 92, 119, 74, 73, 116, 31, 127, 98,
         23, 38, 18, 62},
    },
    { // M = 1024
        {160, 241, 185, 251, 209, 103, 90, 184, 248, 12, 111, 66, 173, 42, 157, 174, 104, 144, 43,
         181, 250, 202, 68, 177, 170, 89},
        {0, 182, 249, 65, 70, 141, 237, 77, 55, 12, 227, 42, 52, 243, 179, 250, 247, 164, 17, 31,
         149, 105, 183, 153, 177, 19},
        {0, 35, 167, 214, 84, 206, 122, 67, 147, 54, 23, 93, 20, 197, 46, 162, 101, 76, 78, 253,
         124, 143, 63, 41, 214, 70},
        {0, 162, 7, 31, 164, 11, 237, 125, 133, 99, 105, 17, 97, 91, 211, 128, 82, 115, 248, 62, 26,
         140, 121, 12, 41, 249},
    },
    { // M = 2048
        {108, 126, 238, 481, 96, 28, 59, 225, 323, 28, 386, 305, 34, 510, 147, 199, 347, 391, 165,
         414, 97, 158, 86, 168, 506, 489},
        {0, 375, 436, 350, 260, 84, 318, 382, 169, 213, 67, 313, 242, 188, 1, 306, 397, 80, 33, 7,
         447, 336, 424, 134, 152, 492},
        {0, 219, 16, 263, 415, 403, 184, 279, 198, 307, 432, 240, 454, 294, 479, 289, 373, 104, 141,
         270, 439, 333, 399, 14, 277, 412},
        {0, 312, 503, 388, 48, 7, 185, 328, 254, 202, 285, 11, 168, 127, 8, 437, 475, 85, 419, 459,
         468, 209, 311, 211, 510, 320},
    },
    { // M = 4096
        {226, 618, 404, 32, 912, 950, 534, 63, 971, 304, 409, 708, 719, 176, 743, 759, 674, 958,
         984, 11, 413, 925, 687, 752, 867, 323},
        {0, 767, 227, 247, 284, 370, 482, 273, 886, 634, 762, 184, 696, 413, 854, 544, 864, 82,
         1009, 437, 36, 562, 816, 452, 290, 778},
        {0, 254, 790, 642, 248, 899, 328, 518, 477, 404, 698, 160, 497, 100, 518, 92, 464, 592, 198,
         856, 235, 134, 542, 545, 777, 483},
        {0, 285, 554, 809, 185, 49, 101, 82, 898, 627, 154, 65, 81, 823, 50, 413, 462, 175, 715,
         537, 722, 37, 488, 179, 430, 264},
    },
    { // M = 8192
        {1148, 2032, 249, 1807, 485, 1044, 717, 873, 364, 1926, 1241, 1769, 532, 768, 1138, 965,
         141, 1527, 505, 1312, 1840, 709, 1427, 989, 1925, 270},
        {0, 1822, 203, 882, 1989, 957, 1705, 1083, 1072, 354, 1942, 446, 1456, 1940, 1660, 1661,
         587, 708, 1466, 433, 1345, 867, 1551, 2041, 1383, 1790},
        {0, 318, 494, 1467, 757, 1085, 1630, 64, 689, 1300, 148, 777, 1431, 659, 352, 1177, 836,
         1572, 348, 1040, 779, 476, 191, 1393, 1752, 1627},
        {0, 1189, 458, 460, 1039, 1000, 1265, 1223, 874, 1292, 1491, 631, 464, 461, 844, 392, 922,
         256, 1986, 19, 266, 471, 1166, 1300, 1033, 1606},
    },
};
// clang-format on

// Eb/N0 in dB, by rate and by length.
constexpr double ar4ja_thresholds[3][3] = {{1.35, 1.0, 0.8}, {2.15, 1.85, 1.65}, {3.2, 2.8, 2.6}};

// C2. The two ones in the first row of each circulant of H.
constexpr short c2_ones[2][16][2] = {{{0, 176},
                                      {12, 239},
                                      {0, 352},
                                      {24, 431},
                                      {0, 392},
                                      {151, 409},
                                      {0, 351},
                                      {9, 359},
                                      {0, 307},
                                      {53, 329},
                                      {0, 207},
                                      {18, 281},
                                      {0, 399},
                                      {202, 457},
                                      {0, 247},
                                      {36, 261}},
                                     {{99, 471},
                                      {130, 473},
                                      {198, 435},
                                      {260, 478},
                                      {215, 420},
                                      {282, 481},
                                      {48, 396},
                                      {193, 445},
                                      {273, 430},
                                      {302, 451},
                                      {96, 379},
                                      {191, 386},
                                      {244, 467},
                                      {364, 470},
                                      {51, 382},
                                      {192, 414}}};

// The first row of each circulant of its generator, after one bit of padding.
constexpr const char* c2_generator[14][2] = {
    {"55BF56CC55283DFEEFEA8C8CFF04E1EBD9067710988E25048D67525426939E20"
     "68D2DC6FCD2F822BEB6BD96C8A76F4932AAE9BC53AD20A2A9C86BB461E43759C",
     "6855AE08698A50AA3051768793DC238544AF3FE987391021AAF6383A6503409C"
     "3CE971A80B3ECE12363EE809A01D91204F1811123EAB867D3E40E8C652585D28"},
    {"62B21CF0AEE0649FA67B7D0EA6551C1CD194CA77501E0FCF8C85867B9CF679C1"
     "8BCF7939E10F8550661848A4E0A9E9EDB7DAB9EDABA18C168C8E28AACDDEAB1E",
     "64B71F486AD57125660C4512247B229F0017BA649C6C11148FB00B70808286F1"
     "A9790748D296A593FA4FD2C6D7AAF7750F0C71B31AEE5B400C7F5D73AAF00710"},
    {"681A8E51420BD8294ECE13E491D618083FFBBA830DB5FAF330209877D801F92B"
     "5E07117C57E75F6F0D873B3E520F21EAFD78C1612C6228111A369D5790F5929A",
     "04DF1DD77F1C20C1FB570D7DD7A1219EAECEA4B2877282651B0FFE713DF338A6"
     "3263BC0E324A87E2DC1AD64C9F10AAA585ED6905946EE167A73CF04AD2AF9218"},
    {"35951FEE6F20C902296C9488003345E6C5526C5519230454C556B8A04FC0DC64"
     "2D682D94B4594B5197037DF15B5817B26F16D0A3302C09383412822F6D2B234E",
     "7681CF7F278380E28F1262B22F40BF3405BFB92311A8A34D084C086464777431"
     "DBFDDD2E82A2E6742BAD6533B51B2BDEE0377E9F6E63DCA0B0F1DF97E73D5CD8"},
    {"188157AE41830744BAE0ADA6295E08B79A44081E111F69BBE7831D07BEEBF762"
     "32E065F752D4F218D39B6C5BF20AE5B8FF172A7F1F680E6BF5AAC3C4343736C2",
     "5D80A6007C175B5C0DD88A442440E2C29C6A136BBCE0D95A58A83B48CA0E7474"
     "E9476C92E33D164BFF943A61CE1031DFF441B0B175209B498394F4794644392E"},
    {"60CD1F1C282A1612657E8C7C1420332CA245C0756F78744C807966C3E1326438"
     "878BD2CCC83388415A612705AB192B3512EEF0D95248F7B73E5B0F412BF76DB4",
     "434B697B98C9F3E48502C8DBD891D0A0386996146DEBEF11D4B833033E05EDC2"
     "8F808F25E8F314135E6675B7608B66F7FF3392308242930025DDC4BB65CD7B6E"},
    {"766855125CFDC804DAF8DBE3660E8686420230ED4E049DF11D82E357C54FE256"
     "EA01F5681D95544C7A1E32B7C30A8E6CF5D0869E754FFDE6AEFA6D7BE8F1B148",
     "222975D325A487FE560A6D146311578D9C5501D28BC0A1FB48C9BDA173E86913"
     "3A3AA9506C42AE9F466E85611FC5F8F74E439638D66D2F00C682987A96D8887C"},
    {"14B5F98E8D55FC8E9B4EE453C6963E052147A857AC1E08675D99A308E7269FAC"
     "5600D7B155DE8CB1BAC786F45B46B523073692DE745FDF10724DDA38FD093B1C",
     "1B71AFFB8117BCF8B5D002A99FEEA49503C0359B056963FE5271140E626F6F8F"
     "CE9F29B37047F9CA89EBCE760405C6277F329065DF21AB3B779AB3E8C8955400"},
    {"0008B4E899E5F7E692BDCE69CE3FAD997183CFAEB2785D0C3D9CAE510316D4BD"
     "65A2A06CBA7F4E4C4A80839ACA81012343648EEA8DBBA2464A68E115AB3F4034",
     "5B7FE6808A10EA42FEF0ED9B41920F82023085C106FBBC1F56B567A14257021B"
     "C5FDA60CBA05B08FAD6DC3B0410295884C7CCDE0E56347D649DE6DDCEEB0C95E"},
    {"5E9B2B33EF82D0E64AA2226D6A0ADCD179D5932EE1CF401B336449D0FF775754"
     "CA56650716E61A43F963D59865C7F017F53830514306649822CAA72C152F6EB2",
     "2CD8140C8A37DE0D0261259F63AA2A420A8F81FECB661DBA5C62DF6C817B4A61"
     "D2BC1F068A50DFD0EA8FE1BD387601062E2276A4987A19A70B460C54F215E184"},
    {"06F1FF249192F2EAF063488E267EEE994E7760995C4FA6FFA0E4241825A7F5B6"
     "5C74FB16AC4C891BC008D33AD4FF97523EE5BD14126916E0502FF2F8E4A07FC2",
     "65287840D00243278F41CE1156D1868F24E02F91D3A1886ACE906CE741662B40"
     "B4EFDFB90F76C1ADD884D920AFA8B3427EEB84A759FA02E00635743F50B942F0"},
    {"4109DA2A24E41B1F375645229981D4B7E88C36A12DAB64E91C764CC43CCEC188"
     "EC8C5855C8FF488BB91003602BEF43DBEC4A621048906A2CDC5DBD4103431DB8",
     "2185E3BC7076BA51AAD6B199C8C60BCD70E8245B874927136E6D8DD527DF0693"
     "DC10A1C8E51B5BE93FF7538FA138B335738F4315361ABF8C73BF40593AE22BE4"},
    {"228845775A262505B47288E065B23B4A6D78AFBDDB2356B392C692EF56A35AB4"
     "AA27767DE72F058C6484457C95A8CCDD0EF225ABA56B7657B7F0E947DC17F972",
     "2630C6F79878E50CF5ABD353A6ED80BEACC7169179EA57435E44411BC7D56613"
     "6DFA983019F3443DE8E4C60940BC4E31DCEAD514D755AF95A622585D69572692"},
    {"7273E8342918E097B1C1F5FEF32A150AEF5E11184782B5BD5A1D8071E94578B0"
     "AC722D7BF49E8C78D391294371FFBA7B88FABF8CC03A62B940CE60D669DFB7B6",
     "087EA12042793307045B283D7305E93D8F74725034E77D25D3FF043ADC5F8B5B"
     "186DB70A968A816835EFB575952EAE7EA4E76DF0D5F097590E1A2A978025573E"},
};

int log2_of(size_t power_of_two)
{
    return __builtin_ctzl(power_of_two);
}

} // namespace

LdpcMatrix ar4ja_matrix(size_t n, size_t data_bits)
{
    const size_t m = data_bits / (2 * n), width = 2 * n + 3;
    LdpcMatrix h;
    h.size = m / 4, h.columns = 4 * width;
    h.data_bits = data_bits, h.sent_bits = (width - 1) * m;
    h.marker = "034776C7272895B0";
    h.threshold_ebn0_db = ar4ja_thresholds[log2_of(n)][log2_of(data_bits / 1024) / 2];
    // Only the last row of blocks has one punctured bit in each check, and so can start the
    // decoding.
    for (int block_row : {2, 1, 0}) {
        for (size_t j = 0; j < 4; ++j) {
            auto& row = h.rows.emplace_back();
            for (size_t column = 0; column < width; ++column)
                for (int k : blocks[block_row][11 - width + column])
                    row.push_back(k == 0 ? Circulant{4 * column + j, 0}
                                         : Circulant{4 * column + (theta[k - 1] + j) % 4,
                                                     size_t(phi[log2_of(m / 128)][j][k - 1])});
        }
    }
    return h;
}

const LdpcMatrix& c2_matrix()
{
    static const LdpcMatrix matrix = [] {
        LdpcMatrix h;
        h.size = 511, h.columns = 16;
        h.shortened_bits = 18, h.data_bits = 7136, h.sent_bits = 8158, h.fill_bits = 2;
        h.marker = "1ACFFC1D";
        h.threshold_ebn0_db = 3.65;
        h.rows.resize(2), h.generator.resize(2);
        for (size_t r = 0; r < 2; ++r) {
            for (size_t column = 0; column < h.columns; ++column)
                for (size_t shift : c2_ones[r][column])
                    h.rows[r].push_back({column, shift});
            for (const auto& circulants : c2_generator) {
                const std::string hex = circulants[r];
                Bits row = marker_bits(hex.substr(0, 64));
                const Bits rest = marker_bits(hex.substr(64));
                row.insert(row.end(), rest.begin(), rest.end());
                h.generator[r].emplace_back(row.begin() + 1, row.end());
            }
        }
        return h;
    }();
    return matrix;
}

} // namespace gr::deepspace
