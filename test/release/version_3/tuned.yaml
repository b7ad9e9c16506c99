# Proposed by 'interval-estimator tune' from motor.csv.
#
# A bound learned from data is evidence, not proof. The intervals are guaranteed only while it
# holds, so tune on a recording with the hardest conditions that you expect.

# The plant saturates: 'volts' acts only from -5.003 to 5.
# The plant has a dead zone: 'volts' does nothing from -0.803 to 0.799, around its centre of -0.002.
# The gain counts from there.
/**:
  ros__parameters:
    # These name columns. For the node, put topics and field paths here.
    output: "speed"
    inputs: ["deadzone(clip(volts, -5.003, 5), -0.803, 0.799)"]
    when: ["enabled == 1"]

    # y(k) + a1 y(k-1) = b1 u(k-1) + offset + v(k)
    model:
      na: 1
      nb: 1
      nk: 1
      offset: true

    # The bound has a margin of 255% over 0.1336, the least that explains all 946 samples. Of 236
    # samples held out from the fit, none exceeded the bound learned from the rest.
    noise:
      bound: 0.474

    # Averaged over 0.101 s, the model explains the output to within 0.065, a bound that is meant to
    # hold for hours. An output over 0.52 from the median of its neighbours is left out.
    average:
      time: 0.101
      bound: 0.065
      spike: 0.52

    # A health check: this recording's intervals, with 15% of room for a gain to vary between runs,
    # and 30% for a time constant.
    expect:
      gain: [1.7, 2.31]
      time_constant: [0.104, 0.195]

    # The healthy range of each physical parameter, for those that `expect` does not name. Data that
    # no machine within the ranges explains, to within the bound, is a fault. An error that lasts is
    # one from the smaller bound `lasting` on.
    health:
      lower: [4.81, 1.38, -0.2]
      upper: [9.17, 2.62, 0.19]
      time: 0.201
      bound: 0.224
      lasting: 0.0561

    # Limits for a1, b1, offset. They come from the signals' ranges, and take in every stable
    # plant's poles. Narrow them if you know better.
    prior:
      lower: [-2.0, -8.0, -40.0]
      upper: [2.0, 8.0, 40.0]
