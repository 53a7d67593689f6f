# With any other pybind11 than GNU Radio's, the import fails with "unknown base type".
execute_process(COMMAND gnuradio-config-info --pybind OUTPUT_VARIABLE wanted ERROR_QUIET)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" wanted "${wanted}")
if(wanted)
    find_package(pybind11 ${wanted}...${wanted}.99 CONFIG QUIET)
    if(NOT pybind11_FOUND)
        message(FATAL_ERROR "GNU Radio was built with pybind11 ${wanted}: install that version "
                            "(on Debian, pybind11-dev), or set pybind11_DIR to it")
    endif()
else()
    find_package(pybind11 CONFIG REQUIRED)
endif()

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

# Where Python is told to keep no bytecode, compiling would add a sixth to every start.
file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/deepspace
     deepspace/*.py)
list(TRANSFORM modules PREPEND ${package}/)
add_custom_command(OUTPUT bytecode.stamp DEPENDS ${modules} COMMENT "Compiling Python modules"
    COMMAND ${DEEPSPACE_CLEAN_PYTHON} -m compileall -qq ${modules} || true # read-only sources
    COMMAND ${CMAKE_COMMAND} -E touch bytecode.stamp)
add_custom_target(bytecode ALL DEPENDS bytecode.stamp)

file(GLOB headers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/include/gnuradio/deepspace/*.h)
add_custom_command(OUTPUT ${package}/docstrings.json COMMENT "Collecting the blocks' help"
    DEPENDS ${headers} ${PROJECT_SOURCE_DIR}/tools/docstrings.py
    COMMAND ${DEEPSPACE_CLEAN_PYTHON} ${PROJECT_SOURCE_DIR}/tools/docstrings.py
            ${PROJECT_SOURCE_DIR}/include/gnuradio/deepspace ${package}/docstrings.json)
add_custom_target(docstrings ALL DEPENDS ${package}/docstrings.json)

# What `doctor` compares the machine with.
execute_process(COMMAND ${DEEPSPACE_CLEAN_PYTHON} -c "import numpy; print(numpy.__version__)"
                OUTPUT_VARIABLE numpy_version OUTPUT_STRIP_TRAILING_WHITESPACE)
file(CONFIGURE OUTPUT ${package}/build.json CONTENT [=[{
 "gnuradio": "@Gnuradio_VERSION@", "pybind11": "@pybind11_VERSION@", "numpy": "@numpy_version@",
 "python": "@Python3_VERSION@", "python_path": "@Python3_EXECUTABLE@"
}
]=] @ONLY)
set(DEEPSPACE_INTERPRETER ${Python3_EXECUTABLE})
set(DEEPSPACE_SITE_FROM_BIN ../python)
configure_file(${PROJECT_SOURCE_DIR}/apps/gr_deepspace.in ${PROJECT_BINARY_DIR}/bin/gr_deepspace @ONLY)
