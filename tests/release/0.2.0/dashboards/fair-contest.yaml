# All at the UatF SINR, one kind of receiver at a time. It names the labels of that sweep.
panels:
  - title: The leading schemes
    metric: rate_qam_uatf
    methods: [TP reuse 1 MR, TP reuse 3 MMSE, SP iterative, SP joint, TP reuse 1 joint, TP reuse 3 joint]
  - title: Matched filter
    metric: rate_qam_uatf
    methods: [TP reuse 1 MR, TP reuse 3 MR, TP reuse 7 MR, SP MR, Hybrid MR, SP iterative]
  - title: Zero forcing
    metric: rate_qam_uatf
    methods: [TP reuse 1 ZF, TP reuse 3 ZF, TP reuse 7 ZF, SP ZF, Hybrid ZF]
  - title: Multi-cell MMSE
    metric: rate_qam_uatf
    methods: [TP reuse 1 MMSE, TP reuse 3 MMSE, TP reuse 7 MMSE, SP MMSE, Hybrid MMSE]
