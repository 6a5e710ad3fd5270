# How many antennas are worth their power?
plugins: [energy.py]
metrics: [energy_efficiency]
grid: {antennas: [10, 30, 100, 300]}
system: {modulation: gaussian}
methods: [{method: tp, combiner: zf}, {method: sp, combiner: zf}]
samples: {drops: 50}
