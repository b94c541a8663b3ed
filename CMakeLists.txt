cmake_minimum_required(VERSION 3.22)
project(clp_snn_ros)

option(INTERFACES_ONLY "Build only the messages, for Python code that pip installed" OFF)
option(PYTHON_ONLY "Leave out the messages for C++, where nothing would load them" OFF)

find_package(ament_cmake REQUIRED)
include(cmake/interfaces.cmake)

if(NOT INTERFACES_ONLY)
  # The generator has claimed this Python package, so ament_python_install_package would clash.
  # Installed after it, our modules join its msg, srv and action, and replace its __init__.py.
  ament_get_python_install_dir(python_directory)
  install(DIRECTORY ${PROJECT_NAME} DESTINATION "${python_directory}" PATTERN __pycache__ EXCLUDE)
  install(DIRECTORY config launch requirements DESTINATION share/${PROJECT_NAME}
    PATTERN __pycache__ EXCLUDE)

  install(PROGRAMS scripts/clp-snn DESTINATION bin)
  install(PROGRAMS scripts/clp-snn DESTINATION lib/${PROJECT_NAME})
  file(GLOB nodes RELATIVE "${PROJECT_SOURCE_DIR}/scripts/nodes" scripts/nodes/*)
  foreach(node ${nodes})
    install(PROGRAMS scripts/node DESTINATION lib/${PROJECT_NAME} RENAME ${node})
  endforeach()

  if(BUILD_TESTING)
    find_package(ament_cmake_pytest REQUIRED)
    ament_add_pytest_test(pytest test TIMEOUT 1800)
  endif()
endif()

ament_package()
