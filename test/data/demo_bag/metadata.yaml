rosbag2_bagfile_information:
  version: 9
  storage_identifier: sqlite3
  duration:
    nanoseconds: 1455051941
  starting_time:
    nanoseconds_since_epoch: 1797868706772510321
  message_count: 90
  topics_with_message_count:
    - topic_metadata:
        name: /interval_estimator/interval
        type: interval_estimator_ros/msg/ParameterInterval
        serialization_format: cdr
        offered_qos_profiles:
          - history: unknown
            depth: 0
            reliability: reliable
            durability: volatile
            deadline:
              sec: 9223372036
              nsec: 854775807
            lifespan:
              sec: 9223372036
              nsec: 854775807
            liveliness: automatic
            liveliness_lease_duration:
              sec: 9223372036
              nsec: 854775807
            avoid_ros_namespace_conventions: false
        type_description_hash: RIHS01_3214be062fa221ceae16449931993377d7e0be92a33d2d39d471629bc16b44ac
      message_count: 30
    - topic_metadata:
        name: /demo_plant/output
        type: sensor_msgs/msg/JointState
        serialization_format: cdr
        offered_qos_profiles:
          - history: unknown
            depth: 0
            reliability: reliable
            durability: volatile
            deadline:
              sec: 9223372036
              nsec: 854775807
            lifespan:
              sec: 9223372036
              nsec: 854775807
            liveliness: automatic
            liveliness_lease_duration:
              sec: 9223372036
              nsec: 854775807
            avoid_ros_namespace_conventions: false
        type_description_hash: RIHS01_a13ee3a330e346c9d87b5aa18d24e11690752bd33a0350f11c5882bc9179260e
      message_count: 30
    - topic_metadata:
        name: /demo_plant/input
        type: sensor_msgs/msg/JointState
        serialization_format: cdr
        offered_qos_profiles:
          - history: unknown
            depth: 0
            reliability: reliable
            durability: volatile
            deadline:
              sec: 9223372036
              nsec: 854775807
            lifespan:
              sec: 9223372036
              nsec: 854775807
            liveliness: automatic
            liveliness_lease_duration:
              sec: 9223372036
              nsec: 854775807
            avoid_ros_namespace_conventions: false
        type_description_hash: RIHS01_a13ee3a330e346c9d87b5aa18d24e11690752bd33a0350f11c5882bc9179260e
      message_count: 30
  compression_format: ""
  compression_mode: ""
  relative_file_paths:
    - demo_bag_0.db3
  files:
    - path: demo_bag_0.db3
      starting_time:
        nanoseconds_since_epoch: 1797868706772510321
      duration:
        nanoseconds: 1455051941
      message_count: 90
  custom_data: ~
  ros_distro: ""