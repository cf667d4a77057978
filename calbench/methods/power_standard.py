from calbench.methods import Method
from calbench_acquisition.sequences.power_standard import blocks
from calbench_analysis.methods.power_standard import ANALYSIS
from calbench_sim.rigs.power_standard import PowerStandardRig

METHOD = Method(analysis=ANALYSIS, blocks=blocks, rig=PowerStandardRig)
