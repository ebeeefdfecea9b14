# The experiments of Elvetun and Nielsen's paper. It gives grids, alphas and shapes in words, but no
# coordinates: those here are srcid's own, chosen so that its findings can be seen.
# The rectangles of Example 3 keep the number of cells, since no removal gives the height 0.2.
output: results/paper
description: >-
  The examples of Elvetun and Nielsen's paper. Its findings are in the figures: plain Tikhonov
  regularization peaks on the boundary, Methods I, II and III do not, and sources are easier to tell
  apart in a flat or non-convex body. The table's test of success is stricter than anything that
  the paper claims for these blurred maps. docs/paper.md goes through each example.
figures:
  example_1: {cases: [ex1_l_shape, ex1_square]}
  example_2: {cases: [ex2_horseshoe, ex2_square]}
  example_2_partial: {cases: [ex2_partial]}
  example_3: {cases: [ex3_height_100, ex3_height_50, ex3_height_20]}
  example_4: {cases: [ex4_smooth]}
  example_5: {cases: [ex5_radii]}
  appendix: {cases: [appendix_poisson]}
defaults:
  domain: {size: [1, 1]}
  grid: {source: 16, state: 32, data: 64}
  pde: {epsilon: 1}
  observe: boundary
  methods: [tikhonov, I, II, III]
  alpha: 1e-6
cases:
  ex1_square:
    truth: &two_blocks
      - {box: [[0.1875, 0.625], [0.3125, 0.75]]}
      - {box: [[0.625, 0.1875], [0.75, 0.3125]]}
  ex1_l_shape:
    domain: &l_shape {remove: [[[0.5, 0.5], [1, 1]]]}
    truth: *two_blocks
  ex2_square:
    truth: &two_cells
      - {box: [[0.1875, 0.625], [0.25, 0.6875]]}
      - {box: [[0.75, 0.625], [0.8125, 0.6875]]}
  ex2_horseshoe:
    domain: &horseshoe {remove: [[[0.375, 0.25], [0.625, 1]]]}
    truth: *two_cells
  ex2_partial:
    domain: *horseshoe
    observe: {within: [[[0, 0], [0, 1]], [[1, 0], [1, 1]]]}
    truth: *two_cells
  ex3_height_100:
    alpha: 1e-4
    truth:
      - {box: [[0.125, 0.4375], [0.25, 0.5625]]}
      - {box: [[0.4375, 0.4375], [0.5625, 0.5625]]}
      - {box: [[0.75, 0.4375], [0.875, 0.5625]]}
  ex3_height_50:
    alpha: 1e-4
    domain: {size: [1, 0.5]}
    truth:
      - {box: [[0.125, 0.21875], [0.25, 0.28125]]}
      - {box: [[0.4375, 0.21875], [0.5625, 0.28125]]}
      - {box: [[0.75, 0.21875], [0.875, 0.28125]]}
  ex3_height_20:
    alpha: 1e-4
    domain: {size: [1, 0.2]}
    truth:
      - {box: [[0.125, 0.0875], [0.25, 0.1125]]}
      - {box: [[0.4375, 0.0875], [0.5625, 0.1125]]}
      - {box: [[0.75, 0.0875], [0.875, 0.1125]]}
  ex4_smooth:
    grid: {source: 32}
    truth:
      - {gaussian: {centre: [0.3, 0.25], rates: [10, 5]}}
  ex5_radii:
    domain: *l_shape
    methods: [I, {radii: {magnitude: 1, move: false}}]
    truth:
      - {ball: {centre: [0.21875, 0.78125], radius: 0.1}}
      - {ball: {centre: [0.21875, 0.21875], radius: 0.08}}
      - {ball: {centre: [0.84375, 0.15625], radius: 0.05}}
  appendix_poisson:
    pde: {epsilon: 0}
    truth:
      - {box: [[0.1875, 0.625], [0.3125, 0.75]]}
      - {box: [[0.625, 0.1875], [0.75, 0.3125]], value: -1}
