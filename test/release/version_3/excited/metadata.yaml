rosbag2_bagfile_information:
  version: 4
  storage_identifier: sqlite3
  relative_file_paths:
  - excited_0.db3
  duration:
    nanoseconds: 8002926584
  starting_time:
    nanoseconds_since_epoch: 1798171621780726641
  message_count: 801
  topics_with_message_count:
  - topic_metadata:
      name: /demo_motor/state
      type: sensor_msgs/msg/JointState
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 401
  - topic_metadata:
      name: /demo_motor/command
      type: std_msgs/msg/Float64
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 400
  compression_format: ''
  compression_mode: ''
