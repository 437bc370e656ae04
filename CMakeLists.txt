cmake_minimum_required(VERSION 3.20)
project(backup_cbf_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

# ROS 2's wheels export include folders that they do not ship, which CMake refuses.
get_directory_property(imported_targets IMPORTED_TARGETS)
list(FILTER imported_targets INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported_targets)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  set(existing "")
  foreach(folder IN LISTS folders)
    if(EXISTS "${folder}")
      list(APPEND existing "${folder}")
    endif()
  endforeach()
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${existing}")
endforeach()

rosidl_generate_interfaces(${PROJECT_NAME} msg/FilterStatus.msg DEPENDENCIES std_msgs)

# CMake refuses to export NumPy's include folder from a virtual environment inside the checkout.
if(TARGET ${PROJECT_NAME}__rosidl_generator_py)
  get_target_property(folders ${PROJECT_NAME}__rosidl_generator_py INTERFACE_INCLUDE_DIRECTORIES)
  set_target_properties(${PROJECT_NAME}__rosidl_generator_py PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "$<BUILD_INTERFACE:${folders}>")
endif()

# ament_python_install_package would clash with the generated package of the same name.
# This comes after the message, so that our __init__.py replaces the generated, empty one.
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
  PATTERN "*.pyc" EXCLUDE)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)
install(PROGRAMS scripts/safety_filter DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/backup-cbf DESTINATION bin)

if(BUILD_TESTING)
  add_test(NAME pytest COMMAND "${Python3_EXECUTABLE}" -m pytest
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  set_tests_properties(pytest PROPERTIES TIMEOUT 5400)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
