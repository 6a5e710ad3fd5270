# A learned estimator against LS and MMSE. Run `python examples/train_estimator.py` first.
plugins: [learned]
system:
  cells: 3
  users: 2
  antennas: 32
  uplink_symbols: 20
  snr_db: -5
  fading: scattering
  modulation: gaussian
methods:
  - {method: tp, label: LS}
  - {method: learned, use_network: false, label: no network}
  - {method: learned, label: learned}
  - {method: tp, estimator: mmse, label: MMSE}
metrics: [nmse_db, rate_gmi]
samples: {drops: 100, blocks: 20}
baseline: LS
