"""One module for each rule of the workflow. It declares that stage: see `job.Stage`."""

# In an order that they can run in, with the words of `srcid --help`, which imports none of them.
STAGES = {
    "mesh": "build or read the meshes",
    "sensors": "read the sensors, and place them on the mesh",
    "matrix": "read the ready-made matrices",
    "synthesize": "make the synthetic data",
    "forward": "solve for the forward matrices",
    "readings": "read the measured data",
    "model_errors": "infer the sizes of the model's errors",
    "calibrate": "infer those sizes, and fit sigma to all frames if they call for it",
    "mesh_error": "measure the meshes' errors",
    "project": "decompose the forward matrices, for the weights",
    "invert": "run the methods",
    "score": "give the maps to your own scores",
    "resolution": "map how well a source can be seen and placed",
    "tables": "write the CSV tables",
    "figures": "draw the figures",
    "export": "write the maps for ParaView",
    "report": "write report.html",
}
