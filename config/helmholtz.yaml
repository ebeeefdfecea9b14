# How does the wavenumber k of -laplace u - k^2 u = f change what Methods I to III can separate?
description: >-
  Two sources at random places in the insulated unit square, under the Helmholtz equation. A trial
  succeeds if the map has a peak at each source and no other high one. The wavenumbers lie between
  the square's resonances.
cases:
  two_sources:
    grid: {source: 24, state: 48}
    truth: {random: {count: 2, within: [[0.15, 0.15], [0.85, 0.85]]}}
    # Side lobes pass the usual threshold of 0.1, and would count as false sources.
    methods: [{I: &high {threshold: 0.7}}, {II: *high}, {III: *high}]
    noise: {level: 0.01, draws: 100}
    tolerance: 0.08 # about two source cells
    maps: first
    sweep:
      wavenumber: # a named axis: epsilon is -k^2
        2: {pde.epsilon: -4}
        5.5: {pde.epsilon: -30.25}
        8: {pde.epsilon: -64}
        10.5: {pde.epsilon: -110.25}
        15: {pde.epsilon: -225}
      truth.random.apart: [0.2, 0.4] # the least distance between the two
