set(package ${DEEPSPACE_SITE}/gnuradio/deepspace)

# The module finds the library by a path from itself, so no LD_LIBRARY_PATH is needed.
file(RELATIVE_PATH library_from_package /prefix/${package} /prefix/${DEEPSPACE_LIBDIR})
set_target_properties(_native PROPERTIES INSTALL_RPATH "$ORIGIN/${library_from_package}")
set_target_properties(_native gnuradio-deepspace PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS _native DESTINATION ${package})
install(DIRECTORY python/deepspace/ DESTINATION ${package}
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(FILES ${PROJECT_BINARY_DIR}/python/gnuradio/deepspace/build.json
              ${PROJECT_BINARY_DIR}/python/gnuradio/deepspace/docstrings.json DESTINATION ${package})

if(SKBUILD)
    set(DEEPSPACE_INTERPRETER python) # pip puts its environment's own in
    set(DEEPSPACE_SITE_FROM_BIN .)
else()
    set(DEEPSPACE_INTERPRETER ${Python3_EXECUTABLE})
    file(RELATIVE_PATH DEEPSPACE_SITE_FROM_BIN /prefix/${DEEPSPACE_BINDIR} /prefix/${DEEPSPACE_SITE})
endif()
configure_file(apps/gr_deepspace.in installed/gr_deepspace @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/installed/gr_deepspace DESTINATION ${DEEPSPACE_BINDIR})

install(DIRECTORY grc/ DESTINATION ${DEEPSPACE_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${DEEPSPACE_DATADIR}/gnuradio/examples/deepspace
        PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs DESTINATION ${DEEPSPACE_DATADIR}/doc/gr-deepspace)
install(FILES README.md LICENSE DESTINATION ${DEEPSPACE_DATADIR}/doc/gr-deepspace)

install(TARGETS gnuradio-deepspace EXPORT deepspace DESTINATION ${DEEPSPACE_LIBDIR})
if(SKBUILD)
    return()
endif()

include(CMakePackageConfigHelpers)
set(config ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-deepspace)
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT deepspace NAMESPACE gnuradio:: FILE gnuradio-deepspaceTargets.cmake
        DESTINATION ${config})
write_basic_package_version_file(gnuradio-deepspaceConfigVersion.cmake
                                 COMPATIBILITY SameMajorVersion)
install(FILES cmake/gnuradio-deepspaceConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-deepspaceConfigVersion.cmake DESTINATION ${config})
add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake
                  WORKING_DIRECTORY ${PROJECT_BINARY_DIR})
