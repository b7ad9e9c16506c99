cmake_minimum_required(VERSION 3.16)
project(interval_estimator_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Interval.msg
  msg/ParameterInterval.msg
  DEPENDENCIES std_msgs
)

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "*.pyc" EXCLUDE)
install(FILES plugin.xml DESTINATION share/${PROJECT_NAME})
install(
  PROGRAMS
    scripts/demo scripts/demo_motor scripts/demo_plant scripts/estimator scripts/excite
    scripts/interval-estimator scripts/panel scripts/plot scripts/replay
  DESTINATION lib/${PROJECT_NAME}
)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(tests test TIMEOUT 3600 WORKING_DIRECTORY ${CMAKE_SOURCE_DIR})
endif()

ament_export_dependencies(rosidl_default_runtime std_msgs)
ament_package()

# ament_python_install_package clashes with interfaces of the same name (ros2/rosidl_python#141).
# Installed after them, our modules join theirs, and our __init__.py replaces their empty one.
# From Lyrical on it is ament_package() that installs theirs, so this must come last.
ament_get_python_install_dir(python_directory)
install(DIRECTORY ${PROJECT_NAME} DESTINATION ${python_directory} PATTERN "*.pyc" EXCLUDE)
