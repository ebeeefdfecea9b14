# Before any measurement: do 16 sensors do better all around the body, or along its top?
# A case with no readings gets maps of how well a source in each cell can be seen and placed.
cases:
  sixteen_sensors:
    pde: {epsilon: 1}
    noise: {sd: 0.002}
    sweep:
      layout:
        around: {observe.sensors: sensors/around.csv}
        top: {observe.sensors: sensors/top.csv}
