# yaml-language-server: $schema=study.schema.json
# A study to start from. It runs as it is, with `srcid run study.yaml`; `srcid check study.yaml`
# says first what that will take. Input paths are relative to this file.

# output: results/study           # relative to where you run it

defaults:                          # for every case; a case's own keys win
  domain: {size: [1, 1]}           # or [1, 1, 1]; or {disc: 1} or {polygon: [corners]}, with no `grid`
  grid: {source: 16, state: 32, data: 64} # cells along each axis; each a multiple of the last
  pde: {epsilon: 1, sigma: 1}      # -div(sigma grad u) + epsilon u = f
  observe: boundary                # or {within: [boxes]}, {sensors: {count: 32}}, {sensors: sensors.csv}
  methods: [I, III, points]        # also tikhonov, II, sloreta, sparse, {radii: {magnitude: 1}}
  alpha: auto                      # or 1e-6, or {from: 1e-8, to: 1e-2, count: 7}

cases:
  two_sources:
    truth:                         # also box, ball, gaussian, polygon and formula; or {random: {count: 2}}
      - {point: [0.28, 0.72]}
      - {point: [0.72, 0.34], value: -0.8} # a sink
    noise: {draws: 10}
    sweep:                         # the case runs for every combination
      noise.level: [0.001, 0.01, 0.05]

  # Your own measurements:
  # measured:
  #   domain: {mesh: body.msh}
  #   grid: {source: 20}           # divides the mesh's bounding box
  #   pde: {epsilon: 0, sigma: {soil: 0.02, rock: 0.001}} # by tag, or a cell array's name
  #   observe: {sensors: sensors.csv} # name, x, y and maybe z
  #   data: readings.csv           # sensor and value; maybe frame, reference and sd
  #   noise: {sd: 0.001}
