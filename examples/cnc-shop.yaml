# A CNC shop's week. The machines could run day and night, but the people work two shifts and each has only some skills.
# One machinist tends two machines. The bar lathe and the five-axis mill need someone only to load them, so they run on
# through the night. Emil is on a course on Wednesday. The data is made up.
#   retakt solve examples/cnc-shop.yaml --output plan.html
timezone: Europe/Berlin
start: 2027-03-08T06:00
objective: {tardiness: 1, setup: 0.1}
calendars:
  early: {shifts: [{days: &weekdays [mon, tue, wed, thu, fri], from: "06:00", to: "14:00"}]}
  late: {shifts: [{days: *weekdays, from: "14:00", to: "22:00"}]}
  day: {shifts: [{days: *weekdays, from: "08:00", to: "16:30"}]}
people:
  - {id: anna, calendar: early, skills: [setting, turning, milling, five-axis]}
  - {id: ben, calendar: early, skills: [turning, sawing]}
  - {id: clara, calendar: early, skills: [milling, grinding]}
  - {id: dario, calendar: day, skills: [inspection, grinding]}
  - {id: emil, calendar: late, skills: [setting, turning, five-axis], absent: [[2027-03-10, 2027-03-11]]}
  - {id: fatma, calendar: late, skills: [milling, five-axis, inspection]}
  - {id: goran, calendar: late, skills: [turning, milling, sawing]}
  - {id: apprentices, count: 2, calendar: day, skills: [sawing, deburring]}
machines:
  - {id: saw}
  - {id: lathe-1, centre: lathes}
  - {id: lathe-2, centre: lathes}
  - {id: bar-lathe}
  - {id: mill-1, centre: mills}
  - {id: mill-2, centre: mills}
  - {id: five-axis-mill}
  - {id: grinder}
  - {id: bench, unlimited: true}
  - {id: cmm}
  - {id: hardener, unlimited: true}  # a subcontractor
products:  # times are minutes per piece
  - id: drive-shaft
    routes:
      - steps:
          - &saw {id: saw, machines: {saw: 1}, fixed: 10, needs: {sawing: 1}}
          - {id: turn, machines: {lathes: 7}, setup: 45, setup_needs: &setter {setting: 1}, needs: {turning: 0.5}}
          - {id: keyway, machines: {mills: 3}, setup: 30, setup_needs: {milling: 1}, needs: {milling: 0.5}}
          - {id: harden, machines: {hardener: 0}, fixed: 1200}
          - {id: grind, machines: {grinder: 4}, setup: 25, setup_needs: {grinding: 1}, needs: {grinding: 1}}
  - id: flange
    routes:
      - steps:
          - *saw
          - {id: turn, machines: {lathes: 5, lathe-2: 4}, setup: 35, setup_needs: *setter, needs: {turning: 0.5}}
          - {id: drill, machines: {mills: 3.5}, setup: 25, setup_needs: {milling: 1}, needs: {milling: 0.5}}
          - &deburr {id: deburr, machines: {bench: 1.5}, needs: {deburring: 1}}
  - id: bushing
    routes:
      - id: from-bar
        steps:
          - {id: turn, machines: {bar-lathe: 2}, setup: 60, setup_needs: *setter, needs: {turning: 1}, attended: 20}
          - &sample {id: inspect, machines: {cmm: 0}, fixed: 25, needs: {inspection: 1}}
      - id: from-blanks
        steps:
          - *saw
          - {id: chuck, machines: {lathes: 2.5}, setup: 30, setup_needs: *setter, needs: {turning: 0.5}}
          - *sample
  - id: valve-spool
    routes:
      - steps:
          - {id: turn, machines: {bar-lathe: 5}, setup: 75, setup_needs: *setter, needs: {turning: 1}, attended: 30}
          - {id: grind, machines: {grinder: 1.5}, setup: 30, setup_needs: {grinding: 1}, needs: {grinding: 1}}
          - *sample
  - id: bracket
    routes:
      - steps:
          - *saw
          - {id: mill, machines: {mills: 8}, setup: 40, setup_needs: *setter, needs: {milling: 0.5}}
          - *deburr
  - id: pump-housing
    routes:
      - steps:
          - {id: rough, machines: {mills: 18}, setup: 50, setup_needs: *setter, needs: {milling: 0.5}}
          - {id: finish, machines: {five-axis-mill: 35}, setup: 60, setup_needs: {five-axis: 1},
             needs: {five-axis: 1}, attended: 40}
          - {id: deburr, machines: {bench: 8}, needs: {deburring: 1}}
          - &measure {id: inspect, machines: {cmm: 6}, fixed: 15, needs: {inspection: 1}}
  - id: impeller
    routes:
      - steps:
          - {id: turn, machines: {lathes: 15}, setup: 40, setup_needs: *setter, needs: {turning: 1}}
          - {id: blades, machines: {five-axis-mill: 80}, setup: 90, setup_needs: {five-axis: 1},
             needs: {five-axis: 1}, attended: 30}
          - *measure
orders:
  - {id: WO-4101, product: flange, quantity: 60, due: 2027-03-08}
  - {id: WO-4102, product: bracket, quantity: 40, due: 2027-03-08, tardiness_weight: 3}
  - {id: WO-4103, product: bushing, quantity: 250, due: 2027-03-08}
  - {id: WO-4104, product: impeller, quantity: 4, due: 2027-03-09, tardiness_weight: 3}
  - {id: WO-4105, product: valve-spool, quantity: 120, due: 2027-03-09}
  - {id: WO-4106, product: pump-housing, quantity: 12, due: 2027-03-09}
  - {id: WO-4107, product: flange, quantity: 90, due: 2027-03-09}
  - {id: WO-4108, product: bracket, quantity: 50, due: 2027-03-09}
  - {id: WO-4109, product: bushing, quantity: 400, due: 2027-03-09}
  - {id: WO-4110, product: drive-shaft, quantity: 50, due: 2027-03-10}
  - {id: WO-4111, product: drive-shaft, quantity: 30, due: 2027-03-10, tardiness_weight: 3}
  - {id: WO-4112, product: pump-housing, quantity: 16, due: 2027-03-10}
  - {id: WO-4113, product: impeller, quantity: 6, due: 2027-03-10}
  - {id: WO-4114, product: valve-spool, quantity: 150, due: 2027-03-10}
  - {id: WO-4115, product: flange, quantity: 120, due: 2027-03-10}
  - {id: WO-4116, product: bracket, quantity: 30, due: 2027-03-10}
  - {id: WO-4117, product: bushing, quantity: 200, due: 2027-03-10}
  - {id: WO-4118, product: drive-shaft, quantity: 60, due: 2027-03-11}
  - {id: WO-4119, product: pump-housing, quantity: 20, due: 2027-03-11, release: 2027-03-09}
  - {id: WO-4120, product: impeller, quantity: 8, due: 2027-03-11}
  - {id: WO-4121, product: valve-spool, quantity: 100, due: 2027-03-11}
  - {id: WO-4122, product: flange, quantity: 80, due: 2027-03-11, tardiness_weight: 2}
  - {id: WO-4123, product: bracket, quantity: 70, due: 2027-03-11}
  - {id: WO-4124, product: bushing, quantity: 300, due: 2027-03-11}
  - {id: WO-4125, product: drive-shaft, quantity: 40, due: 2027-03-11}
  - {id: WO-4126, product: drive-shaft, quantity: 70, due: 2027-03-12}
  - {id: WO-4127, product: pump-housing, quantity: 14, due: 2027-03-12, release: 2027-03-10}
  - {id: WO-4128, product: impeller, quantity: 5, due: 2027-03-12, tardiness_weight: 2}
  - {id: WO-4129, product: valve-spool, quantity: 140, due: 2027-03-12}
  - {id: WO-4130, product: flange, quantity: 100, due: 2027-03-12}
  - {id: WO-4131, product: flange, quantity: 50, due: 2027-03-12}
  - {id: WO-4132, product: bracket, quantity: 60, due: 2027-03-12}
  - {id: WO-4133, product: bushing, quantity: 350, due: 2027-03-12}
  - {id: WO-4134, product: bracket, quantity: 45, due: 2027-03-12, release: 2027-03-11}
