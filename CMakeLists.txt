cmake_minimum_required(VERSION 3.18...3.25)

set(version_file ${CMAKE_CURRENT_SOURCE_DIR}/python/intforce/_version.py)
file(STRINGS ${version_file} version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(gr-intforce VERSION ${version} LANGUAGES CXX)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${version_file})

option(INTFORCE_WERROR "Treat compiler warnings as errors" OFF)
option(INTFORCE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(INTFORCE_CORE_ONLY "Build only the kernels, which need no GNU Radio or Python" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON) # finds a GNU Radio that lives in its own prefix

add_compile_options(-Wall -Wextra $<$<BOOL:${INTFORCE_WERROR}>:-Werror>)
if(INTFORCE_SANITIZE)
    add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                        -fno-omit-frame-pointer)
    add_link_options(-fsanitize=address,undefined)
endif()

# With conda's GNU Radio, every library comes from that environment, and the module goes into it.
if(DEFINED ENV{CONDA_PREFIX} AND EXISTS "$ENV{CONDA_PREFIX}/bin/gnuradio-config-info")
    list(PREPEND CMAKE_PREFIX_PATH "$ENV{CONDA_PREFIX}")
    list(APPEND CMAKE_IGNORE_PREFIX_PATH / /usr /usr/local)
    if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
        set(CMAKE_INSTALL_PREFIX "$ENV{CONDA_PREFIX}" CACHE PATH "Where to install" FORCE)
    endif()
    set(CMAKE_INSTALL_LIBDIR lib CACHE PATH "Where libraries go")
endif()

add_subdirectory(lib/core)
if(INTFORCE_CORE_ONLY)
    return()
endif()

enable_language(C) # for the checks in GNU Radio's own CMake files
find_package(Gnuradio 3.10.5 REQUIRED)
include(GNUInstallDirs)

# Under /usr, GNU Radio's own choice is a site-packages folder that Debian's Python never searches.
if(CMAKE_INSTALL_PREFIX STREQUAL /usr AND NOT DEFINED CACHE{GR_PYTHON_DIR}
   AND EXISTS /usr/lib/python3/dist-packages/gnuradio)
    set(GR_PYTHON_DIR lib/python3/dist-packages)
endif()

# A wheel has its own root for each kind of file, and keeps the library beside the extension.
if(SKBUILD)
    set(INTFORCE_SITE_DIR .)
    set(INTFORCE_LIBRARY_DIR gnuradio/intforce)
    set(INTFORCE_DATA_DIR ${SKBUILD_DATA_DIR}/share)
else()
    set(INTFORCE_SITE_DIR ${GR_PYTHON_DIR})
    set(INTFORCE_LIBRARY_DIR ${CMAKE_INSTALL_LIBDIR})
    set(INTFORCE_DATA_DIR share)
endif()

add_subdirectory(lib)
add_subdirectory(python)

install(DIRECTORY grc/ DESTINATION ${INTFORCE_DATA_DIR}/gnuradio/grc/blocks
        FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION ${INTFORCE_DATA_DIR}/gnuradio/examples/intforce
        FILES_MATCHING PATTERN "*.grc" PATTERN __pycache__ EXCLUDE)

if(NOT SKBUILD)
    add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P
                                        ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake)
    include(cmake/DebianPackage.cmake)
endif()
