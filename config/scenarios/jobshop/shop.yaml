# A job shop with due dates: five work centres, visited in an order of the product's own. Generated data.
name: jobshop
objective: {tardiness: 1}
machines:
  - {id: saw}
  - {id: lathe-1, setups: tooling, family: steel}
  - {id: lathe-2, setups: tooling, family: brass}
  - {id: mill-1, setups: tooling, family: brass}
  - {id: mill-2, setups: tooling, family: steel}
  - {id: drill}
  - {id: grinder-1}
  - {id: grinder-2}
setups:
  tooling: {default: 10}
products:
  - id: P1
    family: alu
    routes:
      - steps:
          - {id: mill, machines: {mill-1: 9, mill-2: 13}}
          - {id: drill, machines: {drill: 4}}
          - {id: grinder, machines: {grinder-1: 7, grinder-2: 6}}
          - {id: saw, machines: {saw: 6}}
  - id: P2
    family: brass
    routes:
      - steps:
          - {id: lathe, machines: {lathe-1: 11, lathe-2: 9}}
          - {id: grinder, machines: {grinder-1: 4, grinder-2: 5}}
          - {id: mill, machines: {mill-1: 3, mill-2: 3}}
          - {id: saw, machines: {saw: 4}}
  - id: P3
    family: steel
    routes:
      - steps:
          - {id: drill, machines: {drill: 3}}
          - {id: grinder, machines: {grinder-1: 3, grinder-2: 4}}
          - {id: lathe, machines: {lathe-1: 8, lathe-2: 7}}
          - {id: mill, machines: {mill-1: 7, mill-2: 8}}
  - id: P4
    family: alu
    routes:
      - steps:
          - {id: grinder, machines: {grinder-1: 11, grinder-2: 12}}
          - {id: mill, machines: {mill-1: 3, mill-2: 4}}
          - {id: drill, machines: {drill: 3}}
          - {id: lathe, machines: {lathe-1: 8, lathe-2: 8}}
  - id: P5
    family: brass
    routes:
      - steps:
          - {id: grinder, machines: {grinder-1: 11, grinder-2: 11}}
          - {id: saw, machines: {saw: 6}}
          - {id: mill, machines: {mill-1: 8, mill-2: 10}}
          - {id: drill, machines: {drill: 6}}
  - id: P6
    family: steel
    routes:
      - steps:
          - {id: saw, machines: {saw: 2}}
          - {id: mill, machines: {mill-1: 12, mill-2: 11}}
          - {id: lathe, machines: {lathe-1: 11, lathe-2: 13}}
          - {id: drill, machines: {drill: 4}}
  - id: P7
    family: alu
    routes:
      - steps:
          - {id: saw, machines: {saw: 2}}
          - {id: mill, machines: {mill-1: 4, mill-2: 4}}
          - {id: grinder, machines: {grinder-1: 9, grinder-2: 7}}
          - {id: drill, machines: {drill: 2}}
  - id: P8
    family: brass
    routes:
      - steps:
          - {id: mill, machines: {mill-1: 9, mill-2: 10}}
          - {id: grinder, machines: {grinder-1: 11, grinder-2: 11}}
          - {id: lathe, machines: {lathe-1: 10, lathe-2: 13}}
          - {id: saw, machines: {saw: 6}}
orders:
  - {id: WO1, product: P1, quantity: 3, due: 380, tardiness_weight: 1}
  - {id: WO2, product: P2, quantity: 4, due: 160, tardiness_weight: 1}
  - {id: WO3, product: P3, quantity: 5, due: 405, tardiness_weight: 1}
  - {id: WO4, product: P4, quantity: 4, due: 240, tardiness_weight: 2}
  - {id: WO5, product: P5, quantity: 6, due: 555, tardiness_weight: 1}
  - {id: WO6, product: P6, quantity: 4, due: 380, tardiness_weight: 1}
  - {id: WO7, product: P7, quantity: 6, due: 205, tardiness_weight: 2}
  - {id: WO8, product: P8, quantity: 4, due: 370, tardiness_weight: 1}
  - {id: WO9, product: P1, quantity: 2, due: 215, tardiness_weight: 1}
  - {id: WO10, product: P2, quantity: 5, due: 370, tardiness_weight: 1}
  - {id: WO11, product: P3, quantity: 6, due: 195, tardiness_weight: 2}
  - {id: WO12, product: P4, quantity: 4, due: 205, tardiness_weight: 1}
  - {id: WO13, product: P5, quantity: 2, due: 265, tardiness_weight: 1}
  - {id: WO14, product: P6, quantity: 5, due: 315, tardiness_weight: 4}
  - {id: WO15, product: P7, quantity: 6, due: 175, tardiness_weight: 2}
  - {id: WO16, product: P8, quantity: 6, due: 485, tardiness_weight: 1}
  - {id: WO17, product: P1, quantity: 3, due: 220, tardiness_weight: 2}
  - {id: WO18, product: P2, quantity: 2, due: 215, tardiness_weight: 2}
  - {id: WO19, product: P3, quantity: 4, due: 405, tardiness_weight: 2}
  - {id: WO20, product: P4, quantity: 5, due: 185, tardiness_weight: 2}
  - {id: WO21, product: P5, quantity: 4, due: 420, tardiness_weight: 4}
  - {id: WO22, product: P6, quantity: 4, due: 150, tardiness_weight: 2}
  - {id: WO23, product: P7, quantity: 6, due: 330, tardiness_weight: 1}
  - {id: WO24, product: P8, quantity: 4, due: 520, tardiness_weight: 4}
