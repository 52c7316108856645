# The shop of `retakt demo`. Generated data.
name: workshop
timezone: UTC
start: "2027-03-01T06:00"
objective: {tardiness: 1}
machines:
  - {id: saw}
  - {id: lathe-1, setups: tooling, family: steel}
  - {id: lathe-2, setups: tooling, family: brass}
  - {id: mill-1, setups: tooling, family: steel}
  - {id: mill-2, setups: tooling, family: brass}
  - {id: drill}
  - {id: grinder-1}
  - {id: grinder-2}
setups:
  tooling: {default: 10}
products:
  - id: shaft
    family: steel
    routes:
      - steps:
          - {id: cut, machines: {saw: 4}}
          - {id: turn, machines: {lathe-1: 12, lathe-2: 14}}
          - {id: grind, machines: {grinder-1: 10, grinder-2: 11}}
  - id: gear
    family: steel
    routes:
      - steps:
          - {id: turn, machines: {lathe-1: 8, lathe-2: 9}}
          - {id: mill, machines: {mill-1: 13, mill-2: 15}}
          - {id: grind, machines: {grinder-1: 11, grinder-2: 9}}
  - id: flange
    family: steel
    routes:
      - steps:
          - {id: cut, machines: {saw: 5}}
          - {id: turn, machines: {lathe-1: 9, lathe-2: 10}}
          - {id: drill, machines: {drill: 7}}
  - id: valve
    family: brass
    routes:
      - steps:
          - {id: mill, machines: {mill-1: 12, mill-2: 10}}
          - {id: drill, machines: {drill: 6}}
          - {id: grind, machines: {grinder-1: 8, grinder-2: 8}}
  - id: bushing
    family: brass
    routes:
      - steps:
          - {id: cut, machines: {saw: 3}}
          - {id: turn, machines: {lathe-1: 9, lathe-2: 7}}
          - {id: grind, machines: {grinder-1: 9, grinder-2: 10}}
  - id: manifold
    family: brass
    routes:
      - steps:
          - {id: cut, machines: {saw: 6}}
          - {id: mill, machines: {mill-1: 16, mill-2: 14}}
          - {id: drill, machines: {drill: 8}}
orders:
  - {id: WO-1, product: shaft, quantity: 4, due: "2027-03-01T09:00", tardiness_weight: 4}
  - {id: WO-2, product: gear, quantity: 3, due: "2027-03-01T09:15", tardiness_weight: 4}
  - {id: WO-3, product: flange, quantity: 5, due: "2027-03-01T11:35", tardiness_weight: 1}
  - {id: WO-4, product: valve, quantity: 2, due: "2027-03-01T10:40", tardiness_weight: 4}
  - {id: WO-5, product: bushing, quantity: 2, due: "2027-03-01T09:15", tardiness_weight: 2}
  - {id: WO-6, product: manifold, quantity: 2, due: "2027-03-01T09:25", tardiness_weight: 2}
  - {id: WO-7, product: shaft, quantity: 4, due: "2027-03-01T10:55", tardiness_weight: 1}
  - {id: WO-8, product: gear, quantity: 2, due: "2027-03-01T11:15", tardiness_weight: 1}
  - {id: WO-9, product: flange, quantity: 3, due: "2027-03-01T10:25", tardiness_weight: 2}
  - {id: WO-10, product: valve, quantity: 2, due: "2027-03-01T11:05", tardiness_weight: 2}
  - {id: WO-11, product: bushing, quantity: 2, due: "2027-03-01T08:25", tardiness_weight: 2}
  - {id: WO-12, product: manifold, quantity: 5, due: "2027-03-01T10:05", tardiness_weight: 1}
  - {id: WO-13, product: shaft, quantity: 5, due: "2027-03-01T09:20", tardiness_weight: 2}
  - {id: WO-14, product: gear, quantity: 2, due: "2027-03-01T09:10", tardiness_weight: 2}
  - {id: WO-15, product: flange, quantity: 3, due: "2027-03-01T07:25", tardiness_weight: 2}
  - {id: WO-16, product: valve, quantity: 2, due: "2027-03-01T08:45", tardiness_weight: 1}
  - {id: WO-17, product: bushing, quantity: 5, due: "2027-03-01T12:40", tardiness_weight: 4}
  - {id: WO-18, product: manifold, quantity: 2, due: "2027-03-01T10:10", tardiness_weight: 2}
  - {id: WO-19, product: shaft, quantity: 2, due: "2027-03-01T07:25", tardiness_weight: 2}
  - {id: WO-20, product: gear, quantity: 3, due: "2027-03-01T12:15", tardiness_weight: 4}
