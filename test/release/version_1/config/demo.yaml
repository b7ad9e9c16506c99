# The paper's constant example, as the demo plant publishes it:
#
#   y(k) + a1 y(k-1) + a2 y(k-2) = b1 u(k-1) + b2 u(k-2) + v(k)
#
# The true values are a1 = -1.40, a2 = 0.75, b1 = 0.60 and b2 = -0.10.

# /** gives these settings to the node whatever its name and namespace are.
/**:
  ros__parameters:
    # A topic, then a field path. Without a leading slash, a topic follows the node's namespace.
    output: demo_plant/output.position[demo]
    inputs: ["demo_plant/input.effort[demo]"]  # in a list, brackets need quotes

    # Past outputs, values of the input, and the input's delay in samples.
    model: {na: 2, nb: 2, nk: 1}

    # The promise rests on these two: |v| never exceeds the bound, and the prior is never left.
    noise: {bound: 0.2}
    prior: {lower: -4.0, upper: 4.0}
