format: 1
based_on: fluke-5520a
model: 5522A
source: "The figures of the 5520A. The 5522A states the same confidence; that it has the same figures is unconfirmed"
evidence: unconfirmed
