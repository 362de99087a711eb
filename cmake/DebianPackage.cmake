# The .deb that CPack builds. It fits the release of Debian or Ubuntu that it was built on.

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
# The command and the extension hold paths that were worked out for this prefix.
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

set(CPACK_PACKAGE_CONTACT "gr-intforce maintainers" CACHE STRING "The .deb's Maintainer field")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "integer-forcing MIMO receiver for GNU Radio")
set(CPACK_PACKAGE_DESCRIPTION
    "Blocks for GNU Radio Companion, a 2x2 OFDM packet link, the same algorithms
on NumPy arrays, the intforce command, and the C++ block's header.")
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)

# Such as 1~debian12, so that the package for the next release counts as an upgrade.
execute_process(COMMAND sh -c ". /etc/os-release && printf %s \"$ID$VERSION_ID\""
                OUTPUT_VARIABLE system ERROR_QUIET)
string(REGEX REPLACE "[^A-Za-z0-9.]" "" system "${system}")
set(CPACK_DEBIAN_PACKAGE_RELEASE 1~${system})

# The extension loads only into the Python and the GNU Radio that it was built for.
set(python ${PYTHON_VERSION_MAJOR}.${PYTHON_VERSION_MINOR})
math(EXPR next_python "${PYTHON_VERSION_MINOR} + 1")
string(REGEX MATCH "^([0-9]+\\.[0-9]+)\\.([0-9]+)" gnuradio "${Gnuradio_VERSION}")
math(EXPR next_gnuradio "${CMAKE_MATCH_2} + 1")
set(depends
    "gnuradio (>= ${gnuradio})" "gnuradio (<< ${CMAKE_MATCH_1}.${next_gnuradio}~)"
    "python3 (>= ${python}~)" "python3 (<< ${PYTHON_VERSION_MAJOR}.${next_python}~)"
    python3-filelock python3-joblib python3-matplotlib python3-numpy python3-scipy
    python3-tqdm)
list(JOIN depends ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gir1.2-gtk-3.0, python3-h5py")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed")

file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/*)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

include(CPack)
