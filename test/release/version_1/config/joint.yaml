# Inertia, friction and gravity of two joints, with one estimator for each:
#
#   w(k) + a1 w(k-1) = b1 effort(k-1) + b2 sign(w(k-1)) + b3 sin(angle(k-1)) + v(k)
#
# With period T and inertia J, b1 is about T/J, b2 is -b1 times the Coulomb friction, and b3 is
# -b1 times the largest gravity torque. The bounds are examples: put in your own.

# What the estimators share. Keep this section first, since ROS lets later sections win.
/**:
  ros__parameters:
    model:
      na: 1
      nb: 1
      nk: 1
      names: [damping, effort, friction, gravity]

    noise:
      bound: 0.02  # rad/s of model error
      # The velocity sensor's accuracy. The node turns it into equation error, and adds it.
      output_sensor: 0.005
      input_sensor: [0.0, 0.005, 0.001]  # effort, velocity, angle

    # One value for each parameter. Write all the numbers of a list with a decimal point.
    prior:
      lower: [-1.0, 0.0, -1.0, -1.0]
      upper: [0.0, 1.0, 0.0, 1.0]

    # At a fast rate neighbouring samples are nearly equal and say little. Take 50 a second.
    sampling: {period: 0.02}

    # A controller or a plot seldom needs every sample. Rejections are published all the same.
    publish: {period: 0.1}

# estimator.launch.py starts a node for each named section.
hip_estimator:
  ros__parameters:
    output: /joint_states.velocity[hip]
    inputs:
      - /joint_states.effort[hip]
      - sign(/joint_states.velocity[hip])
      - sin(/joint_states.position[hip])

knee_estimator:
  ros__parameters:
    output: /joint_states.velocity[knee]
    inputs:
      - /joint_states.effort[knee]
      - sign(/joint_states.velocity[knee])
      - sin(/joint_states.position[knee])
