# How a mobile base's yaw rate follows its command. The figures suit a Neato with odometry at
# about 4 Hz. `interval-estimator tune` proposes figures for your robot from a bag.

/**:
  ros__parameters:
    output: /odom.twist.twist.angular.z
    # For a TwistStamped, write /cmd_vel.twist.angular.z.
    inputs: [/cmd_vel.angular.z]

    model:
      na: 1  # a first-order lag, so the message also has time_constant
      nb: 2  # two values of the input cover a delay that is no whole number of samples
      nk: 2  # the delay matters most: with a wrong one the noise bound must be far larger

    noise:
      # In rad/s. This is the largest error of the equation, not a standard deviation:
      # on real robots it is 3 to 10 times the residual's RMS.
      bound: 0.094

    # Limits that are certain. A wide prior costs only the first few samples.
    prior: {lower: -4.0, upper: 4.0}

    sampling:
      # Set this to true if /cmd_vel is published only when it changes, as by a keyboard.
      hold_inputs: false
