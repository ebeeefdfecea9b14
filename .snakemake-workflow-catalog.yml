usage:
  mandatory-flags:
    desc: The study file is read by srcid itself, and is not merged with config/config.yaml.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
