# The paper's example with constant parameters, as the demo plant publishes it:
#
#   y(k) + a1 y(k-1) + a2 y(k-2) = b1 u(k-1) + b2 u(k-2) + v(k)
#
# y is the output, u the input, and v the error of the equation at sample k.
# The true values are a1 = -1.40, a2 = 0.75, b1 = 0.60 and b2 = -0.10.
# demo_motor.yaml is the better file to start from for a real machine.

# /** gives these settings to the node whatever its name and namespace are.
/**:
  ros__parameters:
    # A signal is a topic, and then the path to a number in its messages.
    output: demo_plant/output.position[demo]
    inputs: ["demo_plant/input.effort[demo]"]  # in a list, brackets need quotes

    # Two past outputs, and two values of the input, of which the newest is one sample old.
    model: {na: 2, nb: 2, nk: 1}

    # The intervals contain the true values as long as v stays between -0.2 and 0.2,
    # and every parameter between -4 and 4.
    noise: {bound: 0.2}
    prior: {lower: -4.0, upper: 4.0}
