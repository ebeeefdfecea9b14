# Which method recovers which shape? `upper` tells sparse the value of f, which is 1.
defaults:
  pde: {epsilon: 1}
  grid: {source: 32}
  noise: {level: 0.01, draws: 10}
  methods: [tikhonov, I, III, sparse, {sparse: {upper: 1, sign: positive}}]
cases:
  shapes:
    sweep:
      shape:
        square: {truth: {box: [[0.25, 0.25], [0.5, 0.5]]}}
        disc: {truth: {ball: {centre: [0.6, 0.55], radius: 0.2}}}
        bar: {truth: {box: [[0.1875, 0.625], [0.8125, 0.8125]]}}
        triangle: {truth: {polygon: [[0.2, 0.2], [0.8, 0.25], [0.45, 0.75]]}}
        L: {truth: {polygon: [[0.1875, 0.1875], [0.75, 0.1875], [0.75, 0.375], [0.375, 0.375], [0.375, 0.75], [0.1875, 0.75]]}}
        ring: {truth: {formula: "0.2 < hypot(x - 0.5, y - 0.5) < 0.33"}}
