from calbench.methods import Method
from calbench_acquisition.sequences.n_point import blocks
from calbench_analysis.methods.n_point import ANALYSIS
from calbench_sim.rigs.n_point import NPointRig

METHOD = Method(analysis=ANALYSIS, blocks=blocks, rig=NPointRig)
