output: results
defaults:
  grid: {source: 3, state: 6}
  pde: {epsilon: 1}
  observe: {sensors: {count: 12}}
  truth: [{point: [0.4, 0.6]}]
  noise: {level: 0.01}
  methods: [I, {points: {count: 1}}]
cases:
  uncertain:
    uncertainty: {sigma: 1.2, sensors: 0.002}
  calibrated:
    uncertainty: {sigma: 1.2, calibrate: true}
