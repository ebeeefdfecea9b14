# How does success change as a disc becomes a star of the same area?
# The stars have five points, and are named by their inner radius over their outer.
defaults:
  pde: {epsilon: 1}
  observe: {sensors: {count: 60}}
  truth: {random: {count: 2, apart: 0.4}}
  grid: {min_depth: 0.1, source: 40}
  noise: {level: 0.01, draws: 100}
  tolerance: 0.15 # the default would grow with the star's points
  # A map's side lobes pass the usual threshold of 0.1, and would count as false sources.
  methods: [{I: {threshold: 0.3}}, {sloreta: {threshold: 0.3}}, {sparse: {threshold: 0.3}}]
  maps: first
cases:
  star:
    sweep:
      shape:
        disc: {domain.disc: 1}
        0.8: {domain.polygon: [[0.0, 1.156], [-0.544, 0.748], [-1.099, 0.357], [-0.879, -0.286], [-0.679, -0.935], [0.0, -0.925], [0.679, -0.935], [0.879, -0.286], [1.099, 0.357], [0.544, 0.748]]}
        0.6: {domain.polygon: [[0.0, 1.335], [-0.471, 0.648], [-1.269, 0.412], [-0.762, -0.247], [-0.785, -1.08], [0.0, -0.801], [0.785, -1.08], [0.762, -0.247], [1.269, 0.412], [0.471, 0.648]]}
        0.45: {domain.polygon: [[0.0, 1.541], [-0.408, 0.561], [-1.466, 0.476], [-0.66, -0.214], [-0.906, -1.247], [0.0, -0.694], [0.906, -1.247], [0.66, -0.214], [1.466, 0.476], [0.408, 0.561]]}
        0.3: {domain.polygon: [[0.0, 1.888], [-0.333, 0.458], [-1.795, 0.583], [-0.539, -0.175], [-1.11, -1.527], [0.0, -0.566], [1.11, -1.527], [0.539, -0.175], [1.795, 0.583], [0.333, 0.458]]}
