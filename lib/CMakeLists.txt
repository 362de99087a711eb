# libgnuradio-intforce: the kernels and the C++ block.

include(CMakePackageConfigHelpers)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-intforce SHARED ${INTFORCE_CORE_OBJECTS} ${sources})
target_link_libraries(gnuradio-intforce PUBLIC gnuradio::gnuradio-runtime)
target_link_libraries(gnuradio-intforce PRIVATE Eigen3::Eigen Threads::Threads ZLIB::ZLIB
                      ${INTFORCE_FFTW_THREADS_LIBRARY} ${INTFORCE_FFTW_LIBRARY})
target_include_directories(
    gnuradio-intforce PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(gnuradio-intforce PRIVATE core)
set_target_properties(gnuradio-intforce PROPERTIES DEFINE_SYMBOL gnuradio_intforce_EXPORTS)

install(TARGETS gnuradio-intforce EXPORT gnuradio-intforceTargets
        LIBRARY DESTINATION ${INTFORCE_LIBRARY_DIR})
if(SKBUILD)
    return() # a wheel holds no symbolic links, headers or CMake files
endif()

set_target_properties(
    gnuradio-intforce PROPERTIES VERSION ${PROJECT_VERSION}
                                 SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}
        FILES_MATCHING PATTERN "*.h")

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-intforce)
write_basic_package_version_file(gnuradio-intforceConfigVersion.cmake
                                 COMPATIBILITY SameMajorVersion)
install(EXPORT gnuradio-intforceTargets NAMESPACE gnuradio:: DESTINATION ${config_dir})
install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-intforceConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-intforceConfigVersion.cmake
        DESTINATION ${config_dir})
