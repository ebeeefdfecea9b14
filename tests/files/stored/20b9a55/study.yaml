output: results
defaults:
  grid: {source: 3, state: 6}
  pde: {epsilon: 1}
  observe: {sensors: sensors.csv}
  noise: {sd: 0.002}
  alpha: 1e-3
cases:
  shared:
    data: dipole.csv
    methods: [I, {points: {count: 1, shared: true}}]
    sweep: {source: [dipole]}
  calibrated:
    data: readings.csv
    uncertainty: {sigma: 1.2, calibrate: true}
    operators: first
    methods: [III, {points: {count: 1}}]
  synthetic:
    truth: [{point: [0.45, 0.55]}]
    noise: {level: 0.01, draws: 2}
    methods: [I]
    alpha: auto
