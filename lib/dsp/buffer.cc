#include "dsp/buffer.h"

#include <new>
#include <sys/mman.h>

namespace gr::deepspace
{

constexpr std::align_val_t cache_line{64};

void* allocate_buffer(std::size_t bytes)
{
    if (bytes < own_pages_bytes)
        return operator new(bytes, cache_line);
    void* pages = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED)
        throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    madvise(pages, bytes, MADV_HUGEPAGE); // a fault for each small page costs more than an FFT
#endif
    return pages;
}

void free_buffer(void* buffer, std::size_t bytes)
{
    if (bytes < own_pages_bytes)
        operator delete(buffer, cache_line);
    else
        munmap(buffer, bytes);
}

} // namespace gr::deepspace
