from calbench.methods import Method
from calbench_acquisition.sequences.energy_meter import blocks
from calbench_analysis.methods.energy_meter import ANALYSIS
from calbench_sim.rigs.energy_meter import EnergyMeterRig

METHOD = Method(analysis=ANALYSIS, blocks=blocks, rig=EnergyMeterRig)
