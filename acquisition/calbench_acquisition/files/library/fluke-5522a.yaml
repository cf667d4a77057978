format: 1
based_on: fluke-5520a
model: 5522A
source: "the figures of the 5520A's Service Manual"
# The 5522A states the same confidence. That it has the same figures is not confirmed.
evidence: unconfirmed
