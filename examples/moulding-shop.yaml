# A moulding shop's week. There is one of each mould. It stays on its press until it is needed elsewhere, and goes to
# the toolroom after so many parts. The presses run day and night, one operator tends four, and moulds are changed only
# when a setter is in. Purging from a dark colour to a light one comes on top of a change of mould. The data is made up.
#   retakt solve examples/moulding-shop.yaml --output plan.html
timezone: America/Chicago
start: 2027-03-01T06:00
objective: {tardiness: 1, setup: 0.5}
calendars:
  first: {shifts: [{days: &weekdays [mon, tue, wed, thu, fri], from: "06:00", to: "14:00"}]}
  second: {shifts: [{days: *weekdays, from: "14:00", to: "22:00"}]}
  third: {shifts: [{days: *weekdays, from: "22:00", to: "06:00"}]}
people:
  - {id: first-setter, calendar: first, skills: [setting, moulding]}
  - {id: second-setter, calendar: second, skills: [setting, moulding]}
  - {id: first-crew, count: 2, calendar: first, skills: [moulding, printing]}
  - {id: second-crew, count: 2, calendar: second, skills: [moulding, printing]}
  - {id: night-operator, calendar: third, skills: [moulding]}
resources:
  - {id: cap-mould, capacity: 1, mounted: true, service: {units: 60000, duration: 240, used: 35000}}
  - {id: lid-mould, capacity: 1, mounted: true, service: {units: 30000, duration: 240, used: 8000}}
  - {id: clip-mould, capacity: 1, mounted: true}
  - {id: tub-mould, capacity: 1, mounted: true, service: {units: 15000, duration: 360, used: 9000}}
  - {id: handle-mould, capacity: 1, mounted: true, service: {time: 2400, duration: 180, used: 600}}
  - {id: housing-mould, capacity: 1, mounted: true, service: {units: 4000, duration: 480, used: 1500}}
  - {id: crate-mould, capacity: 1, mounted: true, service: {units: 3000, duration: 480}}
  - {id: crane, capacity: 1}
machines:
  - {id: press-80a, centre: small, setups: change}
  - {id: press-80b, centre: small, setups: change}
  - {id: press-200a, centre: medium, setups: change}
  - {id: press-200b, centre: medium, setups: change}
  - {id: press-450, setups: change}
  - {id: pad-printer}
setups:
  change:  # a step's `setup` is the change of mould
    combine: sum
    by:
      colour: {default: 15, between: {black: {white: 50, red: 30}, red: {white: 35}}}
products:  # times are minutes per part; products of one mould are one family
  - id: cap-white
    family: cap
    attributes: {colour: white}
    routes: &cap
      - steps:
          - {id: mould, machines: {small: 0.04, medium: 0.04}, setup: 60, setup_needs: &setter {setting: 1},
             needs: {cap-mould: 1, moulding: 0.25}, yield: 0.99}
  - {id: cap-red, family: cap, attributes: {colour: red}, routes: *cap}
  - id: lid-white
    family: lid
    attributes: {colour: white}
    routes: &lid
      - steps:
          - {id: mould, machines: {small: 0.09, medium: 0.08}, setup: 60, setup_needs: *setter,
             needs: {lid-mould: 1, moulding: 0.25}, yield: 0.99}
  - {id: lid-red, family: lid, attributes: {colour: red}, routes: *lid}
  - id: clip-black
    family: clip
    attributes: {colour: black}
    routes:
      - steps:
          - {id: mould, machines: {small: 0.03}, setup: 45, setup_needs: *setter, needs: {clip-mould: 1, moulding: 0.25}}
  - id: tub-white
    family: tub
    attributes: {colour: white}
    routes:
      - steps:
          - {id: mould, machines: {medium: 0.16, press-450: 0.18}, setup: 90, setup_needs: &crane {setting: 1, crane: 1},
             needs: {tub-mould: 1, moulding: 0.25}, yield: 0.98}
          - {id: print, machines: {pad-printer: 0.07}, setup: 20, needs: {printing: 1}, yield: 0.99}
  - id: handle-black
    family: handle
    attributes: {colour: black}
    routes: &handle
      - steps:
          - {id: mould, machines: {small: 0.22, medium: 0.2}, setup: 60, setup_needs: *setter,
             needs: {handle-mould: 1, moulding: 0.25}}
  - {id: handle-red, family: handle, attributes: {colour: red}, routes: *handle}
  - id: housing-black
    family: housing
    attributes: {colour: black}
    routes: &housing
      - steps:
          - {id: mould, machines: {medium: 0.7, press-450: 0.7}, setup: 120, setup_needs: *crane,
             needs: {housing-mould: 1, moulding: 0.5}, yield: 0.96}  # inserts are placed by hand
          - {id: print, machines: {pad-printer: 0.2}, setup: 30, needs: {printing: 1}}
  - {id: housing-white, family: housing, attributes: {colour: white}, routes: *housing}
  - id: crate-black
    family: crate
    attributes: {colour: black}
    routes: &crate
      - steps:
          - {id: mould, machines: {press-450: 0.8}, setup: 150, setup_needs: *crane,
             needs: {crate-mould: 1, moulding: 0.25}, yield: 0.98}
  - {id: crate-red, family: crate, attributes: {colour: red}, routes: *crate}
orders:
  - {id: MO-701, product: cap-white, quantity: 15000, due: 2027-03-01}
  - {id: MO-702, product: crate-black, quantity: 600, due: 2027-03-01}
  - {id: MO-703, product: housing-black, quantity: 700, due: 2027-03-01, tardiness_weight: 3}
  - {id: MO-704, product: clip-black, quantity: 20000, due: 2027-03-01}
  - {id: MO-705, product: lid-white, quantity: 9000, due: 2027-03-02}
  - {id: MO-706, product: tub-white, quantity: 4000, due: 2027-03-02, tardiness_weight: 2}
  - {id: MO-707, product: handle-black, quantity: 3000, due: 2027-03-02}
  - {id: MO-708, product: cap-red, quantity: 18000, due: 2027-03-02}
  - {id: MO-709, product: crate-red, quantity: 800, due: 2027-03-02}
  - {id: MO-710, product: housing-white, quantity: 900, due: 2027-03-02}
  - {id: MO-711, product: lid-red, quantity: 6000, due: 2027-03-02}
  - {id: MO-712, product: cap-white, quantity: 24000, due: 2027-03-03}
  - {id: MO-713, product: clip-black, quantity: 30000, due: 2027-03-03}
  - {id: MO-714, product: tub-white, quantity: 5000, due: 2027-03-03}
  - {id: MO-715, product: handle-red, quantity: 4000, due: 2027-03-03}
  - {id: MO-716, product: crate-black, quantity: 1000, due: 2027-03-03, tardiness_weight: 2}
  - {id: MO-717, product: lid-white, quantity: 10000, due: 2027-03-03}
  - {id: MO-718, product: housing-black, quantity: 1000, due: 2027-03-03}
  - {id: MO-719, product: cap-red, quantity: 12000, due: 2027-03-04}
  - {id: MO-720, product: lid-red, quantity: 8000, due: 2027-03-04}
  - {id: MO-721, product: tub-white, quantity: 4500, due: 2027-03-04}
  - {id: MO-722, product: handle-black, quantity: 5000, due: 2027-03-04}
  - {id: MO-723, product: crate-red, quantity: 700, due: 2027-03-04}
  - {id: MO-724, product: housing-white, quantity: 800, due: 2027-03-04, tardiness_weight: 2}
  - {id: MO-725, product: clip-black, quantity: 25000, due: 2027-03-04}
  - {id: MO-726, product: cap-white, quantity: 20000, due: 2027-03-05}
  - {id: MO-727, product: lid-white, quantity: 12000, due: 2027-03-05}
  - {id: MO-728, product: tub-white, quantity: 6000, due: 2027-03-05}
  - {id: MO-729, product: handle-red, quantity: 3000, due: 2027-03-05}
  - {id: MO-730, product: crate-black, quantity: 1200, due: 2027-03-05}
  - {id: MO-731, product: housing-black, quantity: 1200, due: 2027-03-05}
  - {id: MO-732, product: clip-black, quantity: 30000, due: 2027-03-05}
