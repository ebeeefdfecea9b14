output: results
defaults:
  grid: {source: 3, state: 6}
  pde: {epsilon: 1}
  observe: {sensors: sensors.csv}
  alpha: 1e-3
cases:
  measured:
    data: readings.csv
    noise: {sd: 0.002}
    methods: [III, {points: {count: 1}}]
  synthetic:
    noise: {level: 0.01, draws: 2}
    methods: [I]
    sweep:
      depth: {deep: {truth: [{point: [0.45, 0.55]}]}}
