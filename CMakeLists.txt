cmake_minimum_required(VERSION 3.20)
project(backup_cbf_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME} msg/FilterStatus.msg msg/Track.msg msg/TrackArray.msg
  DEPENDENCIES geometry_msgs std_msgs)

# ROS 2 keeps the include folders of its Python message libraries private, and its wheels on PyPI
# do not. CMake then refuses those that are not shipped, and any inside the checkout.
get_directory_property(libraries IMPORTED_TARGETS)
get_directory_property(own_targets BUILDSYSTEM_TARGETS)
list(APPEND libraries ${own_targets})
list(FILTER libraries INCLUDE REGEX "__rosidl_generator_py$")
set_property(TARGET ${libraries} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)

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

# Our __init__.py must replace the generated, empty one, which after Kilted is installed by
# ament_package. Up to Kilted, ament_python_install_package would clash with the generated package.
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
  PATTERN "*.pyc" EXCLUDE)
