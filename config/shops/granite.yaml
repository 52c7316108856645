# Unrelated parallel machines with setups that depend on the sequence: ten blocks of granite on two saws.
# The figures are the worked example of Abreu and Prata, "A hybrid genetic algorithm for solving the unrelated
# parallel machine scheduling problem with sequence dependent setup times". The least makespan is 62.
name: granite
machines:
  - {id: M1, setups: saw}
  - {id: M2, setups: saw}

setups:
  saw:
    between:  # from the block before to the block after; an order with its own route is its own family
      J1: {J2: 9, J3: 15, J4: 7, J5: 5, J6: 1, J7: 9, J8: 1, J9: 9, J10: 1}
      J2: {J1: 9, J3: 9, J4: 11, J5: 1, J6: 0, J7: 13, J8: 1, J9: 3, J10: 4}
      J3: {J1: 15, J2: 9, J4: 2, J5: 0, J6: 5, J7: 15, J8: 13, J9: 12, J10: 2}
      J4: {J1: 7, J2: 11, J3: 2, J5: 5, J6: 9, J7: 8, J8: 7, J9: 14, J10: 13}
      J5: {J1: 5, J2: 1, J3: 0, J4: 5, J6: 2, J7: 15, J8: 11, J9: 4, J10: 9}
      J6: {J1: 1, J2: 0, J3: 5, J4: 9, J5: 2, J7: 14, J8: 9, J9: 0, J10: 1}
      J7: {J1: 9, J2: 13, J3: 15, J4: 8, J5: 15, J6: 14, J8: 0, J9: 15, J10: 13}
      J8: {J1: 1, J2: 1, J3: 13, J4: 7, J5: 11, J6: 9, J7: 0, J9: 8, J10: 6}
      J9: {J1: 9, J2: 3, J3: 12, J4: 14, J5: 4, J6: 0, J7: 15, J8: 8, J10: 10}
      J10: {J1: 1, J2: 4, J3: 2, J4: 13, J5: 9, J6: 1, J7: 13, J8: 6, J9: 10}

orders:  # one step each, with its time on either saw
  - {id: J1, routes: [{steps: [{machines: {M1: 7, M2: 9}}]}]}
  - {id: J2, routes: [{steps: [{machines: {M1: 19, M2: 9}}]}]}
  - {id: J3, routes: [{steps: [{machines: {M1: 14, M2: 20}}]}]}
  - {id: J4, routes: [{steps: [{machines: {M1: 11, M2: 5}}]}]}
  - {id: J5, routes: [{steps: [{machines: {M1: 8, M2: 8}}]}]}
  - {id: J6, routes: [{steps: [{machines: {M1: 12, M2: 20}}]}]}
  - {id: J7, routes: [{steps: [{machines: {M1: 5, M2: 18}}]}]}
  - {id: J8, routes: [{steps: [{machines: {M1: 18, M2: 16}}]}]}
  - {id: J9, routes: [{steps: [{machines: {M1: 8, M2: 14}}]}]}
  - {id: J10, routes: [{steps: [{machines: {M1: 12, M2: 16}}]}]}

objective: {makespan: 1}
