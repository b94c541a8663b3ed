# Generates everything in msg/, srv/ and action/.

set(dependencies action_msgs builtin_interfaces geometry_msgs sensor_msgs std_msgs)
foreach(package rosidl_default_generators ${dependencies})
  find_package(${package} REQUIRED)
endforeach()

if(PYTHON_ONLY)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]+_cpp:")
endif()

file(GLOB definitions RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${definitions} DEPENDENCIES ${dependencies})
ament_export_dependencies(rosidl_default_runtime)

# The compiler spends most of its time on the same headers for each message, so a library is
# compiled as one file where its sources allow that. Humble's generators are untried.
if(INTERFACES_ONLY AND rosidl_cmake_VERSION VERSION_GREATER_EQUAL 4.6)
  set(stem ${PROJECT_NAME}__rosidl)
  get_directory_property(libraries BUILDSYSTEM_TARGETS)
  list(FILTER libraries INCLUDE REGEX
    "^${stem}_(generator_(c|py)|typesupport_(c|cpp|fastrtps_c|fastrtps_cpp|introspection_c))$")
  set_target_properties(${libraries} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  get_target_property(descriptions ${stem}_generator_c SOURCES)
  list(FILTER descriptions INCLUDE REGEX "__description.c$")
  set_source_files_properties(${descriptions} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  if(TARGET ${stem}_typesupport_introspection_cpp)
    target_precompile_headers(${stem}_typesupport_introspection_cpp
      PRIVATE <algorithm> <array> <memory> <string> <vector>)
  endif()

  # A generator would wait for the libraries before its own to be linked, and need not.
  set(generated)
  foreach(library ${libraries})
    get_target_property(sources ${library} SOURCES)
    list(APPEND generated ${sources})
  endforeach()
  list(FILTER generated EXCLUDE REGEX "/rosidl_generator_py/")
  add_custom_target(sources DEPENDS ${generated})
  add_dependencies(sources ${stem}_generator_type_description)
  add_dependencies(${stem}_generator_c sources)
endif()

# The ROS wheels name the Python and NumPy headers of the machine that built them, and CMake
# refuses include folders that do not exist. The generator adds this machine's itself.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target ${imported})
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    list(FILTER folders EXCLUDE REGEX "^/opt/python/")
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
  endif()
endforeach()
