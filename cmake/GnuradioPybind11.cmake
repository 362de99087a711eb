# Finds the pybind11 that GNU Radio was built with. With another, such as PyPI's, the extension
# builds but cannot derive from GNU Radio's classes: 'unknown base type "gr::sync_block"'.

get_target_property(gr_include_dirs gnuradio::gnuradio-runtime INTERFACE_INCLUDE_DIRECTORIES)
list(GET gr_include_dirs 0 gr_include_dir)
get_filename_component(gr_prefix ${gr_include_dir} DIRECTORY)
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info HINTS ${gr_prefix}/bin)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind OUTPUT_VARIABLE gr_pybind11 ERROR_QUIET)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" gr_pybind11 "${gr_pybind11}")

set(PYBIND11_NOPYTHON ON) # GNU Radio has already chosen the interpreter
if(gr_pybind11)
    find_package(pybind11 ${gr_pybind11} EXACT CONFIG QUIET HINTS ${gr_prefix})
endif()
if(NOT pybind11_FOUND)
    find_package(pybind11 CONFIG REQUIRED HINTS ${gr_prefix})
    message(WARNING "GNU Radio was built with pybind11 '${gr_pybind11}', but only "
                    "${pybind11_VERSION} is here. Run 'intforce doctor' after installing.")
endif()
message(STATUS "Using pybind11 ${pybind11_VERSION} from ${pybind11_DIR}")

# pybind11 shares classes only among modules that name the same ABI. Some builds of GNU Radio, such
# as conda-forge's, set that name themselves, in the macros that they offer to other modules.
file(READ ${Gnuradio_DIR}/GrPybind.cmake gr_macros)
string(REGEX MATCHALL "PYBIND11_[A-Z_]+=\"[^\"]*\"" gr_pybind11_definitions "${gr_macros}")
list(REMOVE_DUPLICATES gr_pybind11_definitions)
