from calbench.methods import Method
from calbench_acquisition.sequences.power_factor import blocks
from calbench_analysis.methods.power_factor import ANALYSIS
from calbench_sim.rigs.power_factor import PowerFactorRig

METHOD = Method(analysis=ANALYSIS, blocks=blocks, rig=PowerFactorRig)
