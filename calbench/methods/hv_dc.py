from calbench.methods import Method
from calbench_acquisition.sequences.hv_dc import blocks
from calbench_analysis.methods.hv_dc import ANALYSIS
from calbench_sim.rigs.hv_dc import HvDcRig

METHOD = Method(analysis=ANALYSIS, blocks=blocks, rig=HvDcRig)
