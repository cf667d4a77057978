from calbench.methods import Method
from calbench_acquisition.sequences.three_wattmeter import blocks
from calbench_analysis.methods.three_wattmeter import ANALYSIS
from calbench_sim.rigs.three_wattmeter import ThreeWattmeterRig

METHOD = Method(analysis=ANALYSIS, blocks=blocks, rig=ThreeWattmeterRig)
