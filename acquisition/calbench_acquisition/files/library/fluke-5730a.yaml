format: 1
based_on: fluke-5720a
model: 5730A
