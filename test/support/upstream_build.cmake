# Makes ROS 2's wheels build as ROS 2's own packages do. Give it as CMAKE_PROJECT_INCLUDE.

# The include folders of a Python message library are private: in those that are installed...
find_package(std_msgs REQUIRED)
get_directory_property(installed IMPORTED_TARGETS)
list(FILTER installed INCLUDE REGEX "__rosidl_generator_py$")
set_property(TARGET ${installed} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)

# ...and in the one that is generated.
function(target_include_directories target)
  if(target MATCHES "__rosidl_generator_py$")
    list(TRANSFORM ARGN REPLACE "^PUBLIC$" PRIVATE)
  endif()
  _target_include_directories(${target} ${ARGN})
endfunction()

# After Kilted, the generated package's empty __init__.py is installed as late as ament_package.
set(late_DIR "${CMAKE_BINARY_DIR}/late")
file(WRITE "${late_DIR}/__init__.py" "")
file(WRITE "${late_DIR}/install.cmake" [[
  install(FILES "${late_DIR}/__init__.py" DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
]])
ament_register_extension(ament_package late install.cmake)
