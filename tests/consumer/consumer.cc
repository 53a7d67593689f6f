#include <gnuradio/deepspace/dttl.h>

#include <iostream>

int main()
{
    std::cout << gr::deepspace::dttl::make({})->name();
}
