# How a mobile base's yaw rate follows its command. The figures suit a Neato with odometry at
# about 4 Hz. To get figures for your own robot, drive it around while you record, and run:
#
#   interval-estimator tune BAG --output /odom.twist.twist.angular.z --input /cmd_vel.angular.z

/**:
  ros__parameters:
    # A signal is a topic, and then the path to a number in its messages.
    output: /odom.twist.twist.angular.z
    # For a TwistStamped, write /cmd_vel.twist.angular.z.
    inputs: [/cmd_vel.angular.z]

    # rate(k) + a1 rate(k-1) = b1 command(k-2) + b2 command(k-3) + error(k)
    model:
      na: 1  # one past output makes a first-order lag, which has a gain and a time constant
      nb: 2  # two values of the input cover a delay that is no whole number of samples
      nk: 2  # the delay in samples; with a wrong one, the bound below must be far larger

    noise:
      # The largest error of that equation, in rad/s. It is a limit, not a standard deviation:
      # on real robots it is 3 to 10 times the error's root mean square.
      bound: 0.094

    # Limits that a1, b1 and b2 are certain to keep. Wide ones cost only the first few samples.
    prior: {lower: -4.0, upper: 4.0}

    sampling:
      # Set this to true if /cmd_vel is published only when it changes, as by a keyboard.
      hold_inputs: false

    # For an alarm when the base turns far less or more than it is told to, uncomment this.
    # expect: {gain: [0.6, 1.2]}
