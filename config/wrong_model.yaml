# How wrong may a layer's conductivity be? The data come from `true_pde`; the fits assume `pde`.
cases:
  disc:
    domain: {disc: [80, 86, 92], edge: 4}
    pde: {sigma: {1: 0.33, 2: 0.01, 3: 0.43}}
    observe: {sensors: sensors/ring.csv}
    grid: {tags: [1]}
    truth:
      random: {count: 2, within: [[-50, -50], [50, 50]], apart: 30, alternate: true}
    noise: {level: 0.005, draws: 12}
    methods: [{points: {count: 2}}]
    sweep:
      true_pde.sigma.2: [0.0025, 0.005, 0.01, 0.02, 0.04]
      layer:
        taken as exact: {uncertainty: none}
        inferred: {}
        uncertain: {uncertainty.sigma: {2: 2}, uncertainty.calibrate: false}
        calibrated: {uncertainty.sigma: {2: 2}, uncertainty.calibrate: true}
