# How much noise does each method bear, and at which alpha?
cases:
  one_source:
    pde: {epsilon: 1}
    truth: {random: {count: 1, within: [[0.15, 0.15], [0.85, 0.85]]}}
    noise: {draws: 100}
    # A weaker peak would count as a false source, so only the strongest is kept.
    methods: [{I: &one {threshold: 1}}, {II: *one}, {III: *one}, {sloreta: *one}]
    alpha: [auto, {from: 1e-12, to: 1e-1, count: 12}]
    maps: first
    sweep:
      noise.level: [0.0001, 0.001, 0.01, 0.03, 0.1, 0.3]
