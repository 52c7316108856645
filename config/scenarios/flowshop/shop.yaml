# A flexible flow shop with due dates: three stages of parallel machines. Generated data.
name: flowshop
objective: {tardiness: 1}
machines:
  - {id: mix-1}
  - {id: mix-2}
  - {id: mould-1}
  - {id: mould-2}
  - {id: mould-3}
  - {id: pack-1}
  - {id: pack-2}
products:
  - id: P1
    routes:
      - steps:
          - {id: mix, machines: {mix-1: 4, mix-2: 5}}
          - {id: mould, machines: {mould-1: 5, mould-2: 6, mould-3: 7}}
          - {id: pack, machines: {pack-1: 10, pack-2: 8}}
  - id: P2
    routes:
      - steps:
          - {id: mix, machines: {mix-1: 6, mix-2: 6}}
          - {id: mould, machines: {mould-1: 5, mould-2: 7, mould-3: 7}}
          - {id: pack, machines: {pack-1: 10, pack-2: 8}}
  - id: P3
    routes:
      - steps:
          - {id: mix, machines: {mix-1: 6, mix-2: 6}}
          - {id: mould, machines: {mould-1: 16, mould-2: 11, mould-3: 14}}
          - {id: pack, machines: {pack-1: 8, pack-2: 7}}
  - id: P4
    routes:
      - steps:
          - {id: mix, machines: {mix-1: 5, mix-2: 8}}
          - {id: mould, machines: {mould-1: 14, mould-2: 13, mould-3: 16}}
          - {id: pack, machines: {pack-1: 8, pack-2: 8}}
  - id: P5
    routes:
      - steps:
          - {id: mix, machines: {mix-1: 6, mix-2: 7}}
          - {id: mould, machines: {mould-1: 8, mould-2: 8, mould-3: 11}}
          - {id: pack, machines: {pack-1: 3, pack-2: 4}}
  - id: P6
    routes:
      - steps:
          - {id: mix, machines: {mix-1: 5, mix-2: 5}}
          - {id: mould, machines: {mould-1: 10, mould-2: 7, mould-3: 8}}
          - {id: pack, machines: {pack-1: 5, pack-2: 4}}
  - id: P7
    routes:
      - steps:
          - {id: mix, machines: {mix-1: 6, mix-2: 5}}
          - {id: mould, machines: {mould-1: 13, mould-2: 9, mould-3: 9}}
          - {id: pack, machines: {pack-1: 5, pack-2: 5}}
  - id: P8
    routes:
      - steps:
          - {id: mix, machines: {mix-1: 4, mix-2: 4}}
          - {id: mould, machines: {mould-1: 8, mould-2: 10, mould-3: 11}}
          - {id: pack, machines: {pack-1: 11, pack-2: 12}}
  - id: P9
    routes:
      - steps:
          - {id: mix, machines: {mix-1: 3, mix-2: 4}}
          - {id: mould, machines: {mould-1: 12, mould-2: 15, mould-3: 14}}
          - {id: pack, machines: {pack-1: 8, pack-2: 8}}
  - id: P10
    routes:
      - steps:
          - {id: mix, machines: {mix-1: 5, mix-2: 6}}
          - {id: mould, machines: {mould-1: 14, mould-2: 12, mould-3: 12}}
          - {id: pack, machines: {pack-1: 5, pack-2: 4}}
orders:
  - {id: J1, product: P1, quantity: 4, due: 205, tardiness_weight: 4}
  - {id: J2, product: P2, quantity: 2, due: 360, tardiness_weight: 1}
  - {id: J3, product: P3, quantity: 5, due: 410, tardiness_weight: 2}
  - {id: J4, product: P4, quantity: 3, due: 305, tardiness_weight: 2}
  - {id: J5, product: P5, quantity: 5, due: 210, tardiness_weight: 4}
  - {id: J6, product: P6, quantity: 3, due: 95, tardiness_weight: 2}
  - {id: J7, product: P7, quantity: 2, due: 175, tardiness_weight: 2}
  - {id: J8, product: P8, quantity: 2, due: 290, tardiness_weight: 1}
  - {id: J9, product: P9, quantity: 2, due: 175, tardiness_weight: 2}
  - {id: J10, product: P10, quantity: 2, due: 65, tardiness_weight: 1}
  - {id: J11, product: P1, quantity: 3, due: 120, tardiness_weight: 4}
  - {id: J12, product: P2, quantity: 3, due: 95, tardiness_weight: 2}
  - {id: J13, product: P3, quantity: 2, due: 110, tardiness_weight: 1}
  - {id: J14, product: P4, quantity: 5, due: 450, tardiness_weight: 2}
  - {id: J15, product: P5, quantity: 3, due: 250, tardiness_weight: 2}
  - {id: J16, product: P6, quantity: 4, due: 280, tardiness_weight: 1}
  - {id: J17, product: P7, quantity: 2, due: 295, tardiness_weight: 1}
  - {id: J18, product: P8, quantity: 2, due: 235, tardiness_weight: 1}
  - {id: J19, product: P9, quantity: 4, due: 415, tardiness_weight: 2}
  - {id: J20, product: P10, quantity: 5, due: 420, tardiness_weight: 2}
  - {id: J21, product: P1, quantity: 3, due: 160, tardiness_weight: 4}
  - {id: J22, product: P2, quantity: 5, due: 350, tardiness_weight: 1}
  - {id: J23, product: P3, quantity: 3, due: 105, tardiness_weight: 4}
  - {id: J24, product: P4, quantity: 3, due: 365, tardiness_weight: 4}
  - {id: J25, product: P5, quantity: 5, due: 275, tardiness_weight: 2}
  - {id: J26, product: P6, quantity: 5, due: 175, tardiness_weight: 2}
  - {id: J27, product: P7, quantity: 5, due: 260, tardiness_weight: 1}
  - {id: J28, product: P8, quantity: 2, due: 275, tardiness_weight: 1}
  - {id: J29, product: P9, quantity: 3, due: 165, tardiness_weight: 2}
  - {id: J30, product: P10, quantity: 5, due: 290, tardiness_weight: 1}
