# Finds the Python that can import GNU Radio, which is often not the first on PATH.
function(deepspace_imports_gnuradio result candidate)
    execute_process(COMMAND ${candidate} -c "import gnuradio.gr"
                    RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
    if(NOT status EQUAL 0)
        set(${result} FALSE PARENT_SCOPE)
    endif()
endfunction()

if(NOT Python3_EXECUTABLE)
    find_program(Python3_EXECUTABLE python3 VALIDATOR deepspace_imports_gnuradio REQUIRED)
endif()
find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
# pip hides the system's packages from a build through these two variables.
set(DEEPSPACE_CLEAN_PYTHON
    ${CMAKE_COMMAND} -E env --unset=PYTHONPATH --unset=PYTHONNOUSERSITE ${Python3_EXECUTABLE})
set(PYTHON_EXECUTABLE ${Python3_EXECUTABLE} CACHE FILEPATH "Read by GNU Radio's own CMake files")
