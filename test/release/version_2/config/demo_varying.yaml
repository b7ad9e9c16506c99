# The paper's time-varying example: the plant of demo.yaml, with parameters that move by a sine.

/**:
  ros__parameters:
    output: demo_plant/output.position[demo]
    inputs: ["demo_plant/input.effort[demo]"]
    model: {na: 2, nb: 2, nk: 1}
    noise: {bound: 0.2}
    prior: {lower: -4.0, upper: 4.0}

    # The most that a1, a2, b1 and b2 change from one sample to the next. The intervals widen by
    # this much at each sample, so they follow the parameters but never close fully.
    drift:
      bound: [0.10, 0.05, 0.04, 0.01]
