# Proposed by 'interval-estimator tune' from motor.csv.
#
# A bound learned from data is evidence, not proof. The intervals are guaranteed only while it
# holds, so tune on a recording with the hardest conditions that you expect.

/**:
  ros__parameters:
    # These name columns. For the node, put topics and field paths here.
    output: "speed"
    inputs: ["volts"]

    # y(k) + a1 y(k-1) = b1 u(k-1) + v(k)
    model:
      na: 1
      nb: 1
      nk: 1
      offset: false

    # The bound has a margin of 264% over 0.04428, the least that explains all 599 samples. Of 149
    # samples held out from the fit, none exceeded the bound learned from the rest.
    noise:
      bound: 0.161

    # Averaged over 0.381 s, the model explains the output to within 0.0068, a bound that is meant
    # to hold for hours. An output over 0.049 from the median of its neighbours is left out.
    average:
      time: 0.381
      bound: 0.0068
      spike: 0.049

    # A health check: this recording's intervals, with 15% of room for a gain to vary between runs,
    # and 30% for a time constant.
    expect:
      gain: [1.68, 2.32]
      time_constant: [0.137, 0.264]

    # Limits for a1, b1. They come from the signals' ranges, and take in every stable plant's poles.
    # Narrow them if you know better.
    prior:
      lower: [-2.0, -8.0]
      upper: [2.0, 8.0]
