# A health monitor for the demo's motor, whose speed follows its voltage with a lag.
# The true gain is 2 rad/s for each volt, and the true time constant is 0.3 s.
# For your own robot, `interval-estimator tune` writes a file like this from one recording.

# /** gives these settings to the node whatever its name and namespace are.
/**:
  ros__parameters:
    # A signal is a topic, and then the path to a number in its messages.
    # Without a leading slash, the topic follows the node's namespace.
    output: demo_plant/output.velocity[demo]
    inputs: ["demo_plant/input.effort[demo]"]  # in a list, brackets need quotes

    # One past output and one value of the input, a sample earlier, make a first-order lag:
    #   speed(k) + a1 speed(k-1) = b1 voltage(k-1)
    model: {na: 1, nb: 1, nk: 1}

    # The intervals contain the true values as long as these three statements hold.
    # 1. No reading of the speed is wrong by more than 0.25 rad/s.
    noise: {output_sensor: 0.25}
    # 2. Averaged over 0.3 s, the model explains the speed to within 0.13 rad/s. Noise averages
    #    out, so this is what makes the intervals narrow. It holds at 20 samples a second or more.
    average: {time: 0.3, bound: 0.13}
    # 3. a1 lies between -1 and 0, as for any such lag, and b1 between 0 and 3.
    prior:
      lower: [-1.0, 0.0]
      upper: [0.0, 3.0]

    # What a healthy motor has. An interval wholly outside its range raises an alarm.
    expect:
      gain: [1.75, 2.25]
      time_constant: [0.2, 0.4]
