find_package(pybind11 REQUIRED CONFIG)

file(GLOB binding_sources CONFIGURE_DEPENDS deepspace/bindings/*.cc)
Python3_add_library(_native MODULE WITH_SOABI ${binding_sources})
target_link_libraries(_native PRIVATE gnuradio-deepspace pybind11::headers Eigen3::Eigen Volk::volk)
target_include_directories(_native PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_options(_native PRIVATE -O1 -fvisibility=hidden)

# The build tree holds an importable gnuradio/deepspace: the module, and links to the sources.
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/deepspace)
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/deepspace deepspace/*)
list(REMOVE_ITEM entries bindings __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/deepspace/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
