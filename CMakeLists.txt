cmake_minimum_required(VERSION 3.22)
project(clp_snn_ros)

option(INTERFACES_ONLY "Build only the messages, for Python code that pip installed" OFF)

find_package(ament_cmake REQUIRED)
include(cmake/interfaces.cmake)

ament_package()
