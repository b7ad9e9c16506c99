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

    # The bound has a margin of 25% over 0.009821, the least that explains all 149 samples. Of 37
    # samples held out from the fit, none exceeded the bound learned from the rest.
    noise:
      bound: 0.0123

    # Limits for a1, b1. They come from the signals' ranges, and take in every stable plant's poles.
    # Narrow them if you know better.
    prior:
      lower: [-2.0, -9.0]
      upper: [2.0, 9.0]
