# Kernels know nothing of GNU Radio; the blocks are thin wrappers over them.
file(GLOB kernel_sources CONFIGURE_DEPENDS
     dsp/*.cc frontend/*.cc acquisition/*.cc tones/*.cc tracking/*.cc demodulation/*.cc
     coding/*.cc estimation/*.cc array/*.cc simulation/*.cc)
add_library(deepspace-kernels OBJECT ${kernel_sources})
target_include_directories(deepspace-kernels PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(deepspace-kernels
    PUBLIC Volk::volk PkgConfig::FFTW ${FFTW_THREADS} ${LIBFEC} Eigen3::Eigen Threads::Threads)
# These let loops vectorise without -ffast-math, which would break the tests for NaN.
target_compile_options(deepspace-kernels
    PUBLIC -fopenmp-simd -fno-math-errno -fno-trapping-math
           $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range -Wno-psabi>)

file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-deepspace SHARED ${block_sources})
target_link_libraries(gnuradio-deepspace
    PUBLIC gnuradio::gnuradio-runtime PRIVATE deepspace-kernels)
target_compile_features(gnuradio-deepspace PUBLIC cxx_std_17)
target_include_directories(gnuradio-deepspace
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_precompile_headers(gnuradio-deepspace PRIVATE <gnuradio/block.h> <gnuradio/block_detail.h>)
if(NOT SKBUILD) # a wheel cannot hold the links that versioned names need
    set_target_properties(gnuradio-deepspace PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()
