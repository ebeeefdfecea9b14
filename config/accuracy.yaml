# How often does each method place every source within 0.05? docs/accuracy.md has the table.
defaults:
  grid: {source: 16, state: 32, data: 64} # 128 nodes on the unit square's boundary
  pde: {epsilon: 1}
  truth:
    random: {count: 2, within: [[0.15, 0.15], [0.85, 0.85]], apart: 0.3, value: [0.5, 1.5]}
  noise: {level: 0.01, draws: 200}
  # A ball of this magnitude and strength 1 has a radius of 0.04.
  methods:
    [tikhonov, I, II, III, sloreta, sparse, {radii: {magnitude: 200}}, {points: {count: 2}}]
  maps: first

cases:
  square:
    sweep:
      sources:
        1: {truth.random.count: 1, methods.points.count: 1}
        2: {}
        3: {truth.random.count: 3, methods.points.count: 3}
      noise.level: [0.01, 0.05]
  l_shape:
    domain: {remove: [[[0.5, 0.5], [1, 1]]]}
  horseshoe:
    domain: {remove: [[[0.375, 0.25], [0.625, 1]]]}
  mixed_signs:
    truth:
      random:
        {count: 2, within: [[0.15, 0.15], [0.85, 0.85]], apart: 0.3, value: [0.5, 1.5], alternate: true}
  cube:
    domain: {size: [1, 1, 1]}
    grid: {source: 16, state: 16, data: 32}
    observe: {sensors: sensors/cube.csv}
    truth:
      random:
        {count: 2, within: [[0.15, 0.15, 0.15], [0.85, 0.85, 0.85]], apart: 0.3, value: [0.5, 1.5]}
    methods:
      [tikhonov, I, II, III, sloreta, sparse, {radii: {magnitude: 3700}}, {points: {count: 2}}]

  # The maps again, to see what the best alpha in hindsight would give them.
  square_every_alpha:
    methods: [tikhonov, I, II, III, sloreta]
    alpha: {from: 1e-12, to: 1e-2, count: 11}
    sweep:
      truth.random.count: [1, 2, 3]
      noise.level: [0.01, 0.05]

  count_chosen:
    methods: [points]
    sweep:
      truth.random.count: [0, 1, 2, 3]
