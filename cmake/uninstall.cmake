# Removes what the last install from this build folder put in place. With -DOLD_MANIFEST=FILE it
# removes instead what that earlier install had and the last one has not.

cmake_minimum_required(VERSION 3.18...3.25)

if(NOT EXISTS ${CMAKE_CURRENT_BINARY_DIR}/install_manifest.txt)
    message(FATAL_ERROR "Nothing was installed from ${CMAKE_CURRENT_BINARY_DIR}")
endif()
file(STRINGS ${CMAKE_CURRENT_BINARY_DIR}/install_manifest.txt files ENCODING UTF-8)
if(OLD_MANIFEST)
    set(current ${files})
    file(STRINGS ${OLD_MANIFEST} files ENCODING UTF-8)
    list(REMOVE_ITEM files ${current})
endif()

foreach(file IN LISTS files)
    set(file "$ENV{DESTDIR}${file}")
    message(STATUS "Removing ${file}")
    get_filename_component(folder "${file}" DIRECTORY)
    get_filename_component(stem "${file}" NAME_WLE)
    file(GLOB compiled "${folder}/__pycache__/${stem}.*.pyc")
    file(REMOVE "${file}" ${compiled})
    if(EXISTS "${file}")
        message(FATAL_ERROR "Cannot remove ${file}")
    endif()

    # Python would still import an empty folder, as a namespace package.
    set(folder "${folder}/__pycache__")
    while(folder MATCHES "/(gnuradio|examples|cmake)/(gnuradio-)?intforce(/|$)")
        file(GLOB left "${folder}/*")
        if(left)
            break()
        endif()
        file(REMOVE_RECURSE "${folder}")
        get_filename_component(folder "${folder}" DIRECTORY)
    endwhile()
endforeach()
