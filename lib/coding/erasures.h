// Reed-Solomon decoding beyond half the distance, by erasing the least reliable bytes.
//
// First more and more of them are erased (Forney's generalised minimum distance), and then sets
// drawn at random in favour of the least reliable.
#pragma once

#include "coding/reed_solomon.h"

namespace gr::deepspace
{

// `reliabilities` are the log-odds that each byte is right. Leaves in `word` the codeword that is
// least likely to be false, and returns a bound on the chance that a hopeless word does as well in
// all the tries together: 1 if none was found. It stops at a chance under `enough`.
double decode_with_erasures(const ReedSolomon& code, Bytes& word,
                            const std::vector<float>& reliabilities, double enough);

} // namespace gr::deepspace
