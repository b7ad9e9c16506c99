# Proposed by 'interval-estimator tune' from excited.
#
# A bound learned from data is evidence, not proof. The intervals are guaranteed only while it
# holds, so tune on a recording with the hardest conditions that you expect.

/**:
  ros__parameters:
    output: "/demo_motor/state.velocity[motor]"
    inputs: ["/demo_motor/command.data"]

    # y(k) + a1 y(k-1) = b1 u(k-2) + v(k)
    model:
      na: 1
      nb: 1
      nk: 2
      offset: false

    # The bound has a margin of 224% over 0.4418, the least that explains all 398 samples. Of 98
    # samples held out from the fit, none exceeded the bound learned from the rest.
    noise:
      bound: 1.43

    # Averaged over 0.24 s, the model explains the output to within 0.0699, a bound that is meant to
    # hold for hours. An output over 1.3 from the median of its neighbours is left out.
    average:
      time: 0.24
      bound: 0.0699
      spike: 1.3

    # A health check: this recording's intervals, with 15% of room for a gain to vary between runs,
    # and 30% for a time constant.
    expect:
      gain: [1.7, 2.31]
      time_constant: [0.105, 0.196]

    # The healthy range of each physical parameter, for those that `expect` does not name. Data that
    # no machine within the ranges explains, to within the bound, is a fault. An error that lasts is
    # one from the smaller bound `lasting` on.
    health:
      lower: [4.81, 1.38]
      upper: [9.25, 2.62]
      time: 0.24
      bound: 0.283
      lasting: 0.0708

    # Limits for a1, b1. They come from the signals' ranges, and take in every stable plant's poles.
    # Narrow them if you know better.
    prior:
      lower: [-2.0, -9.0]
      upper: [2.0, 9.0]
