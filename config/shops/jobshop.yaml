# A classic job shop, the kind that Cruz and Pereira study in "Estudo da influência da estimativa inicial na
# qualidade da solução no algoritmo genético binário" (Exacta 15, 2017): every order visits every machine once,
# each in its own sequence. They use Lawrence's instances, which `--format jobshop` reads. This shop has the size
# and the range of times of the smallest of those, and its figures are drawn at random.
name: jobshop
machines: [{id: saw}, {id: lathe}, {id: mill}, {id: drill}, {id: grinder}]

orders:
  - id: J1
    routes:
      - steps:
          - {machines: {lathe: 82}}
          - {machines: {grinder: 6}}
          - {machines: {drill: 65}}
          - {machines: {mill: 38}}
          - {machines: {saw: 75}}
  - id: J2
    routes:
      - steps:
          - {machines: {lathe: 55}}
          - {machines: {grinder: 86}}
          - {machines: {mill: 24}}
          - {machines: {drill: 34}}
          - {machines: {saw: 86}}
  - id: J3
    routes:
      - steps:
          - {machines: {lathe: 25}}
          - {machines: {drill: 80}}
          - {machines: {mill: 10}}
          - {machines: {saw: 43}}
          - {machines: {grinder: 8}}
  - id: J4
    routes:
      - steps:
          - {machines: {mill: 55}}
          - {machines: {drill: 98}}
          - {machines: {grinder: 78}}
          - {machines: {lathe: 61}}
          - {machines: {saw: 22}}
  - id: J5
    routes:
      - steps:
          - {machines: {mill: 32}}
          - {machines: {saw: 38}}
          - {machines: {drill: 91}}
          - {machines: {grinder: 60}}
          - {machines: {lathe: 85}}
  - id: J6
    routes:
      - steps:
          - {machines: {mill: 73}}
          - {machines: {drill: 79}}
          - {machines: {grinder: 57}}
          - {machines: {lathe: 79}}
          - {machines: {saw: 34}}
  - id: J7
    routes:
      - steps:
          - {machines: {mill: 74}}
          - {machines: {saw: 78}}
          - {machines: {lathe: 77}}
          - {machines: {drill: 18}}
          - {machines: {grinder: 96}}
  - id: J8
    routes:
      - steps:
          - {machines: {lathe: 66}}
          - {machines: {mill: 86}}
          - {machines: {grinder: 66}}
          - {machines: {saw: 16}}
          - {machines: {drill: 49}}
  - id: J9
    routes:
      - steps:
          - {machines: {saw: 59}}
          - {machines: {drill: 58}}
          - {machines: {grinder: 20}}
          - {machines: {mill: 10}}
          - {machines: {lathe: 82}}
  - id: J10
    routes:
      - steps:
          - {machines: {grinder: 69}}
          - {machines: {saw: 35}}
          - {machines: {lathe: 9}}
          - {machines: {mill: 44}}
          - {machines: {drill: 5}}

objective: {makespan: 1}
