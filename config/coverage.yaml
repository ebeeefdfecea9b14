# How much of the boundary must be seen to place two sources?
cases:
  two_sources:
    pde: {epsilon: 1}
    truth: {random: {count: 2, within: [[0.15, 0.15], [0.85, 0.85]], apart: 0.3}}
    noise: {draws: 50}
    # Side lobes pass the usual threshold of 0.1, and would count as false sources.
    methods: [{III: {threshold: 0.4}}, {sparse: {threshold: 0.4}}, {points: {count: 2}}]
    maps: first
    sweep:
      sides:
        1: {observe: {within: [[[0, 0], [1, 0]]]}}
        2: {observe: {within: [[[0, 0], [1, 0]], [[0, 0], [0, 1]]]}}
        3: {observe: {within: [[[0, 0], [1, 0]], [[0, 0], [0, 1]], [[1, 0], [1, 1]]]}}
        4: {observe: boundary}
      noise.level: [0.001, 0.01, 0.05]
