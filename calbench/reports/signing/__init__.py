"""Issuing a certificate, and checking an issued one. All cryptography is that of the libraries."""

import warnings

# pyHanko imports DSA, which calbench refuses. The warning would be the first thing that `issue` prints.
warnings.filterwarnings("ignore", "DSA is deprecated", module="pyhanko|signxml")
