# A flexible manufacturing system: each product has two or three routes over seven machines. Generated data.
name: routes
objective: {makespan: 1, tardiness: 1}
machines:
  - {id: M1}
  - {id: M2}
  - {id: M3}
  - {id: M4}
  - {id: M5}
  - {id: M6}
  - {id: M7}
products:
  - id: P1
    routes:
      - id: R1
        steps:
          - {id: M1, machines: {M1: 10}}
          - {id: M2, machines: {M2: 10}}
          - {id: M3, machines: {M3: 9}}
      - id: R2
        steps:
          - {id: M1, machines: {M1: 12}}
          - {id: M2, machines: {M2: 11}}
          - {id: M4, machines: {M4: 13}}
          - {id: M5, machines: {M5: 10}}
  - id: P2
    routes:
      - id: R1
        steps:
          - {id: M3, machines: {M3: 12}}
          - {id: M4, machines: {M4: 12}}
          - {id: M7, machines: {M7: 8}}
      - id: R2
        steps:
          - {id: M1, machines: {M1: 8}}
          - {id: M2, machines: {M2: 11}}
          - {id: M6, machines: {M6: 8}}
          - {id: M7, machines: {M7: 8}}
  - id: P3
    routes:
      - id: R1
        steps:
          - {id: M2, machines: {M2: 13}}
          - {id: M3, machines: {M3: 12}}
          - {id: M5, machines: {M5: 11}}
          - {id: M6, machines: {M6: 11}}
      - id: R2
        steps:
          - {id: M2, machines: {M2: 12}}
          - {id: M4, machines: {M4: 13}}
          - {id: M7, machines: {M7: 9}}
      - id: R3
        steps:
          - {id: M3, machines: {M3: 11}}
          - {id: M4, machines: {M4: 13}}
          - {id: M5, machines: {M5: 13}}
  - id: P4
    routes:
      - id: R1
        steps:
          - {id: M4, machines: {M4: 9}}
          - {id: M5, machines: {M5: 11}}
          - {id: M6, machines: {M6: 8}}
          - {id: M7, machines: {M7: 10}}
      - id: R2
        steps:
          - {id: M3, machines: {M3: 12}}
          - {id: M5, machines: {M5: 10}}
          - {id: M7, machines: {M7: 9}}
      - id: R3
        steps:
          - {id: M3, machines: {M3: 7}}
          - {id: M5, machines: {M5: 11}}
          - {id: M7, machines: {M7: 6}}
  - id: P5
    routes:
      - id: R1
        steps:
          - {id: M1, machines: {M1: 10}}
          - {id: M5, machines: {M5: 9}}
          - {id: M6, machines: {M6: 7}}
          - {id: M7, machines: {M7: 8}}
      - id: R2
        steps:
          - {id: M1, machines: {M1: 12}}
          - {id: M2, machines: {M2: 6}}
          - {id: M7, machines: {M7: 6}}
  - id: P6
    routes:
      - id: R1
        steps:
          - {id: M1, machines: {M1: 7}}
          - {id: M2, machines: {M2: 7}}
          - {id: M7, machines: {M7: 7}}
      - id: R2
        steps:
          - {id: M1, machines: {M1: 11}}
          - {id: M6, machines: {M6: 10}}
          - {id: M7, machines: {M7: 8}}
      - id: R3
        steps:
          - {id: M2, machines: {M2: 6}}
          - {id: M5, machines: {M5: 12}}
          - {id: M6, machines: {M6: 6}}
orders:
  - {id: O1, product: P1, quantity: 2}
  - {id: O2, product: P2, quantity: 2}
  - {id: O3, product: P3, quantity: 2}
  - {id: O4, product: P4, quantity: 2}
  - {id: O5, product: P5, quantity: 3}
  - {id: O6, product: P6, quantity: 4}
  - {id: O7, product: P1, quantity: 4}
  - {id: O8, product: P2, quantity: 4}
  - {id: O9, product: P3, quantity: 4}
  - {id: O10, product: P4, quantity: 2}
  - {id: O11, product: P5, quantity: 3}
  - {id: O12, product: P6, quantity: 3}
  - {id: O13, product: P1, quantity: 3}
  - {id: O14, product: P2, quantity: 2}
  - {id: O15, product: P3, quantity: 3}
  - {id: O16, product: P4, quantity: 3}
  - {id: O17, product: P5, quantity: 4}
  - {id: O18, product: P6, quantity: 4}
  - {id: O19, product: P1, quantity: 4}
  - {id: O20, product: P2, quantity: 2}
  - {id: O21, product: P3, quantity: 3}
  - {id: O22, product: P4, quantity: 3}
  - {id: O23, product: P5, quantity: 4}
  - {id: O24, product: P6, quantity: 4}
  - {id: O25, product: P1, quantity: 2}
  - {id: O26, product: P2, quantity: 3}
  - {id: O27, product: P3, quantity: 2}
  - {id: O28, product: P4, quantity: 2}
  - {id: O29, product: P5, quantity: 4}
  - {id: O30, product: P6, quantity: 4}
