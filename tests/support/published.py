"""The bundled networks' losses in their normal state."""

INITIAL_LOSS_KW = {  # from pandapower, and from OpenDSS for unbalanced25
    "baran33": 202.6771,
    "baran69": 224.9917,
    "bernal417": 708.946,
    "civanlar16": 511.4356,
    "das70": 227.5256,
    "guimaraes203": 548.8937,
    "mantovani136": 320.3642,
    "tpc84": 531.9941,
    "unbalanced25": 150.1215,
    "zhang119": 1298.0916,
}
