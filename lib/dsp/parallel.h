#pragma once

#include "dsp/common.h"

#include <future>
#include <thread>

namespace gr::deepspace
{

// 0 asks for every core, up to eight.
inline size_t thread_count(int requested)
{
    return requested > 0 ? requested : std::clamp(std::thread::hardware_concurrency(), 1u, 8u);
}

// Runs work(0) ... work(workers - 1) side by side and passes on any exception.
template <class Work>
void in_parallel(size_t workers, Work work)
{
    std::vector<std::future<void>> others;
    for (size_t w = 1; w < workers; ++w)
        others.push_back(std::async(std::launch::async, work, w));
    work(0);
    for (auto& other : others)
        other.get();
}

} // namespace gr::deepspace
