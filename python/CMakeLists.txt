# The package gnuradio.intforce, its extension, and the intforce command.

include(${PROJECT_SOURCE_DIR}/cmake/GnuradioPybind11.cmake)
find_package(Eigen3 REQUIRED NO_MODULE)

set(package_dir ${INTFORCE_SITE_DIR}/gnuradio/intforce)
install(DIRECTORY intforce/ DESTINATION ${package_dir}
        FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi" PATTERN py.typed
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(FILES _intforce_launcher.py DESTINATION ${INTFORCE_SITE_DIR})
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${package_dir}) # also what the demo sends

# The way from one install folder to another; either may be absolute or relative to the prefix.
function(relative_install_path result from to)
    get_filename_component(from ${from} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    get_filename_component(to ${to} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH path ${from} ${to})
    set(${result} "${path}" PARENT_SCOPE)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS intforce/bindings/*.cc)
execute_process(
    COMMAND ${PYTHON_EXECUTABLE} -c "import sysconfig; print(sysconfig.get_config_var('EXT_SUFFIX'))"
    OUTPUT_VARIABLE extension_suffix OUTPUT_STRIP_TRAILING_WHITESPACE)
relative_install_path(to_library ${package_dir} ${INTFORCE_LIBRARY_DIR})

# Not pybind11_add_module: its link-time optimisation is slow and gains nothing for glue code.
add_library(intforce_python MODULE ${sources})
target_include_directories(intforce_python PRIVATE ${PROJECT_SOURCE_DIR}/lib/core)
target_compile_definitions(intforce_python PRIVATE ${gr_pybind11_definitions})
target_link_libraries(intforce_python PRIVATE gnuradio-intforce pybind11::headers Python::Module
                                              Eigen3::Eigen)
set_target_properties(
    intforce_python
    PROPERTIES PREFIX ""
               SUFFIX ${extension_suffix}
               CXX_VISIBILITY_PRESET hidden
               INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>/${to_library}")
# These only register names, and compile sooner with less optimisation.
set_source_files_properties(
    intforce/bindings/clll_python.cc intforce/bindings/hier_python.cc
    intforce/bindings/python_bindings.cc intforce/bindings/runtime_python.cc
    PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
install(TARGETS intforce_python LIBRARY DESTINATION ${package_dir})

if(NOT SKBUILD) # pip writes the command itself
    set(INTFORCE_INTERPRETER ${PYTHON_EXECUTABLE} CACHE FILEPATH "The Python that runs the command")
    relative_install_path(to_site ${CMAKE_INSTALL_BINDIR} ${INTFORCE_SITE_DIR})
    configure_file(intforce.in bin/intforce @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/bin/intforce DESTINATION ${CMAKE_INSTALL_BINDIR})
endif()
