/**:
  ros__parameters:
    output: speed
    inputs: ["deadzone(product(duty, battery), -1, 1)", "sign(speed)", "sin(angle)", "cos(angle)"]
    when: ["battery > 10.6"]
    model: {na: 1, nb: 1, nk: 1, gravity: true}
    noise: {bound: 0.01, standstill: 0.001}
    prior: {lower: -2.0, upper: 2.0, friction: 1.0}
    average: {time: 0.2, bound: 0.002, adaptive: true}
    expect: {gain_u1: [0.4, 0.6]}
