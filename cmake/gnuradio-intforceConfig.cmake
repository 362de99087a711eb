# find_package(gnuradio-intforce) gives the target gnuradio::gnuradio-intforce.

include(CMakeFindDependencyMacro)
if(NOT TARGET gnuradio::gnuradio-runtime)
    find_dependency(Gnuradio 3.10.5)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-intforceTargets.cmake")
