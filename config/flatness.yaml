# How flat must the rectangle be for each method to separate three sources in a row?
defaults:
  grid: {source: 16} # at every height, as in the paper's Example 3
  pde: {epsilon: 1}
  # Side lobes pass the usual threshold of 0.1, and would count as false sources.
  methods: [{I: &high {threshold: 0.4}}, {II: *high}, {III: *high}, {sparse: *high}, {points: {count: 3}}]
  noise: {level: 0.001, draws: 20}
  maps: first
cases:
  three_in_a_row:
    sweep:
      height: # a named axis: the sources stay at half the height
        1: {domain.size: [1, 1], truth: [{point: [0.2, 0.5]}, {point: [0.5, 0.5]}, {point: [0.8, 0.5]}]}
        0.8: {domain.size: [1, 0.8], truth: [{point: [0.2, 0.4]}, {point: [0.5, 0.4]}, {point: [0.8, 0.4]}]}
        0.6: {domain.size: [1, 0.6], truth: [{point: [0.2, 0.3]}, {point: [0.5, 0.3]}, {point: [0.8, 0.3]}]}
        0.4: {domain.size: [1, 0.4], truth: [{point: [0.2, 0.2]}, {point: [0.5, 0.2]}, {point: [0.8, 0.2]}]}
        0.3: {domain.size: [1, 0.3], truth: [{point: [0.2, 0.15]}, {point: [0.5, 0.15]}, {point: [0.8, 0.15]}]}
        0.2: {domain.size: [1, 0.2], truth: [{point: [0.2, 0.1]}, {point: [0.5, 0.1]}, {point: [0.8, 0.1]}]}
