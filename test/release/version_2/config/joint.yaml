# Inertia, friction and gravity of two joints, with one estimator for each. With the speed w:
#
#   w(k) + a1 w(k-1) = b1 effort(k-1) + b2 sign(w(k-1)) + b3 sin(angle(k-1)) + error(k)
#
# With period T and inertia J, b1 is about T/J, b2 is -b1 times the Coulomb friction, and b3 is
# -b1 times the largest gravity torque. The bounds here are examples. To get a file for your own
# arm, with a section for every joint, move it while you record, and run:
#
#   interval-estimator tune BAG --output '/joint_states.velocity[*]' --input '/joint_states.effort[*]'

# What the estimators share. Keep this section first, since ROS lets later sections win.
/**:
  ros__parameters:
    model:
      na: 1  # past outputs
      nb: 1  # values of each input
      nk: 1  # the inputs' delay, in samples
      names: [damping, effort, friction, gravity]  # in place of a1, b1, b2 and b3

    # The intervals contain the true values as long as these limits and the prior hold.
    noise:
      bound: 0.02  # the most that the equation would be wrong with perfect sensors, in rad/s
      output_sensor: 0.005  # the largest error of the measured speed
      input_sensor: [0.0, 0.005, 0.001]  # those of the effort, the speed and the angle

    # Limits that each parameter is certain to keep. Write all numbers with a decimal point.
    prior:
      lower: [-1.0, 0.0, -1.0, -1.0]
      upper: [0.0, 1.0, 0.0, 1.0]

    # Use 50 samples a second. At a faster rate, neighbours are nearly equal and say little.
    sampling: {period: 0.02}

    # A controller or a plot seldom needs every sample. Rejections are published all the same.
    publish: {period: 0.1}

# estimator.launch.py starts a node for each named section, all in one process.
hip_estimator:
  ros__parameters:
    output: /joint_states.velocity[hip]
    inputs:
      - /joint_states.effort[hip]
      - sign(/joint_states.velocity[hip])
      - sin(/joint_states.position[hip])
    # For an alarm when a parameter leaves its healthy range, give that range:
    # expect: {friction: [-0.05, 0.0]}

knee_estimator:
  ros__parameters:
    output: /joint_states.velocity[knee]
    inputs:
      - /joint_states.effort[knee]
      - sign(/joint_states.velocity[knee])
      - sin(/joint_states.position[knee])
