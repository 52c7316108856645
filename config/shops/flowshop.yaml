# A flexible flow shop that works just in time: three stages of identical machines, release dates, setups, and a
# cost for finishing early as well as late. The figures are the worked example of A. A. de Souza Pereira,
# "Metaheurísticas para o problema de flowshop flexível com penalidades de adiantamento e atraso" (2011).
# The least cost is 237, and it needs idle time.
name: flowshop
machines:
  - {id: S1M1, setups: S1}
  - {id: S1M2, setups: S1}
  - {id: S2M1, setups: S2}
  - {id: S3M1, setups: S3}
  - {id: S3M2, setups: S3}

setups:  # one table for each stage
  S1:
    between:
      J1: {J2: 3, J3: 4, J4: 1, J5: 8}
      J2: {J1: 3, J3: 2, J4: 4, J5: 3}
      J3: {J1: 1, J2: 2, J4: 3, J5: 2}
      J4: {J1: 7, J2: 1, J3: 8, J5: 3}
      J5: {J1: 4, J2: 3, J3: 8, J4: 2}
  S2:
    initial: {J1: 4, J2: 2, J3: 7, J4: 3, J5: 5}
    between:
      J1: {J2: 3, J3: 4, J4: 1, J5: 8}
      J2: {J1: 3, J3: 5, J4: 9, J5: 3}
      J3: {J1: 6, J2: 4, J4: 5, J5: 4}
      J4: {J1: 6, J2: 4, J3: 2, J5: 4}
      J5: {J1: 1, J2: 9, J3: 3, J4: 2}
  S3:
    initial: {J1: 5, J2: 8, J3: 6, J4: 1, J5: 3}
    between:
      J1: {J2: 5, J3: 9, J4: 6, J5: 9}
      J2: {J1: 3, J3: 1, J4: 7, J5: 8}
      J3: {J1: 6, J2: 2, J4: 5, J5: 4}
      J4: {J1: 1, J2: 9, J3: 3, J5: 7}
      J5: {J1: 5, J2: 8, J3: 2, J4: 7}

orders:
  - id: J1
    release: 10
    due: 17
    earliness_weight: 4
    tardiness_weight: 9
    routes:
      - steps: [{machines: {S1M1: 6, S1M2: 6}}, {machines: {S2M1: 7}}, {machines: {S3M1: 11, S3M2: 11}}]
  - id: J2
    release: 2
    due: 90
    earliness_weight: 1
    tardiness_weight: 8
    routes:
      - steps: [{machines: {S1M1: 2, S1M2: 2}}, {machines: {S2M1: 3}}, {machines: {S3M1: 4, S3M2: 4}}]
  - id: J3
    release: 4
    due: 85
    earliness_weight: 6
    tardiness_weight: 1
    routes:
      - steps: [{machines: {S1M1: 3, S1M2: 3}}, {machines: {S2M1: 5}}, {machines: {S3M1: 10, S3M2: 10}}]
  - id: J4
    release: 9
    due: 18
    earliness_weight: 3
    tardiness_weight: 3
    routes:
      - steps: [{machines: {S1M1: 11, S1M2: 11}}, {machines: {S2M1: 4}}, {machines: {S3M1: 6, S3M2: 6}}]
  - id: J5
    release: 8
    due: 12
    earliness_weight: 7
    tardiness_weight: 6
    routes:
      - steps: [{machines: {S1M1: 2, S1M2: 2}}, {machines: {S2M1: 5}}, {machines: {S3M1: 3, S3M2: 3}}]

objective: {tardiness: 1, earliness: 1}
