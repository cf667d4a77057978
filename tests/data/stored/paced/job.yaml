format: 1
method: power-factor
pace: adaptive
least_repeats: 5
slow_noise: true
item: {resolution: 0.0001}
repeats: 12
functional_check: false
settling_time: 1 s
points: [{voltage: 230 V, current: 5 A, power_factor: 0.5L}]
standards: {reference: {systematic: {limit: 0.3 %}}}
