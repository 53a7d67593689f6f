// Buffers for vector loops and for long dwells.
#pragma once

#include <cstddef>
#include <vector>

namespace gr::deepspace
{

// From this size on, a buffer has pages of its own, which go back to the system with it. On the
// heap it would leave a hole, and the holes would add up over a pass.
constexpr std::size_t own_pages_bytes = 1 << 22;

void* allocate_buffer(std::size_t bytes);
void free_buffer(void* buffer, std::size_t bytes);

template <class T>
struct BufferAllocator {
    using value_type = T;
    BufferAllocator() = default;
    template <class Other>
    BufferAllocator(const BufferAllocator<Other>&)
    {
    }
    T* allocate(std::size_t n) { return static_cast<T*>(allocate_buffer(n * sizeof(T))); }
    void deallocate(T* buffer, std::size_t n) { free_buffer(buffer, n * sizeof(T)); }
    bool operator==(const BufferAllocator&) const { return true; }
    bool operator!=(const BufferAllocator&) const { return false; }
};

// Starts on a cache line.
template <class T>
using Aligned = std::vector<T, BufferAllocator<T>>;

} // namespace gr::deepspace
