# Proposed by 'interval-estimator tune' from arm.csv.
#
# A bound learned from data is evidence, not proof. The intervals are guaranteed only while it
# holds, so tune on a recording with the hardest conditions that you expect.

/**/hip:
  ros__parameters:
    # These name columns. For the node, put topics and field paths here.
    output: "speed[hip]"
    inputs: ["cmd[hip]"]

    # y(k) + a1 y(k-1) = b1 u(k-1) + v(k)
    model:
      na: 1
      nb: 1
      nk: 1
      offset: false

    # The bound has a margin of 238% over 0.03754, the least that explains all 599 samples. Of 149
    # samples held out from the fit, none exceeded the bound learned from the rest.
    noise:
      bound: 0.127

    # Averaged over 0.541 s, the model explains the output to within 0.00511, a bound that is meant
    # to hold for hours. An output over 0.16 from the median of its neighbours is left out.
    average:
      time: 0.541
      bound: 0.00511
      spike: 0.16

    # A health check: this recording's intervals, with 15% of room for a gain to vary between runs,
    # and 30% for a time constant.
    expect:
      gain: [1.69, 2.31]
      time_constant: [0.138, 0.263]

    # Limits for a1, b1. They come from the signals' ranges, and take in every stable plant's poles.
    # Narrow them if you know better.
    prior:
      lower: [-2.0, -8.0]
      upper: [2.0, 8.0]

/**/knee:
  ros__parameters:
    # These name columns. For the node, put topics and field paths here.
    output: "speed[knee]"
    inputs: ["cmd[knee]"]

    # y(k) + a1 y(k-1) = b1 u(k-1) + v(k)
    model:
      na: 1
      nb: 1
      nk: 1
      offset: false

    # The bound has a margin of 243% over 0.04344, the least that explains all 599 samples. Of 149
    # samples held out from the fit, none exceeded the bound learned from the rest.
    noise:
      bound: 0.149

    # Averaged over 0.541 s, the model explains the output to within 0.00409, a bound that is meant
    # to hold for hours. An output over 0.047 from the median of its neighbours is left out.
    average:
      time: 0.541
      bound: 0.00409
      spike: 0.047

    # A health check: this recording's intervals, with 15% of room for a gain to vary between runs,
    # and 30% for a time constant.
    expect:
      gain: [0.674, 0.928]
      time_constant: [0.135, 0.266]

    # Limits for a1, b1. They come from the signals' ranges, and take in every stable plant's poles.
    # Narrow them if you know better.
    prior:
      lower: [-2.0, -4.0]
      upper: [2.0, 4.0]
