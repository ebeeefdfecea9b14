output: results
defaults:
  domain: {size: [1, 1]}
  grid: {source: 3, state: 6}
  pde: {epsilon: 0}
  alpha: [1e-6, 1e-3]
cases:
  synthetic:
    truth: [{point: [0.5, 0.5]}]
    noise: {draws: 2}
    methods: [I]
    sweep: {noise.level: [0.01]}
  measured:
    observe: {sensors: sensors.csv}
    data: readings.csv
    methods: [{points: {count: 1}}]
  matrix:
    matrix: matrix.csv
    positions: positions.csv
    data: matrix_readings.csv
    methods: [III]
