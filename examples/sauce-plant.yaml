# A sauce plant's week. A batch stays in its tank until the filler has emptied it, and only some tanks are piped to
# each filler. A tank is cleaned after four batches, the pouch filler after 20 hours of running. A changeover depends on
# the allergen and the pack, not on the product. Some packs are lost in filling, so more is made. The data is made up.
#   retakt solve examples/sauce-plant.yaml --output plan.html
timezone: Europe/Amsterdam
start: 2027-03-08T06:00
objective: {tardiness: 1, setup: 0.5}
calendars:
  two-shifts: {shifts: [{days: &weekdays [mon, tue, wed, thu, fri], from: "06:00", to: "22:00"}]}
  early: {shifts: [{days: *weekdays, from: "06:00", to: "14:00"}]}
  late: {shifts: [{days: *weekdays, from: "14:00", to: "22:00"}]}
people:
  - {id: early-cook, calendar: early, skills: [mixing]}
  - {id: late-cook, calendar: late, skills: [mixing, filling]}
  - {id: early-crew, count: 2, calendar: early, skills: [filling, packing]}
  - {id: late-crew, count: 2, calendar: late, skills: [filling, packing]}
machines:
  - {id: tank-1, centre: tanks, calendar: two-shifts, setups: rinse, feeds: [jar-filler],
     service: {operations: 4, duration: 90, used: 2}}
  - {id: tank-2, centre: tanks, calendar: two-shifts, setups: rinse, feeds: [jar-filler, bottle-filler],
     service: {operations: 4, duration: 90}}
  - {id: tank-3, centre: tanks, calendar: two-shifts, setups: rinse, feeds: [bottle-filler, pouch-filler],
     service: {operations: 4, duration: 90, used: 3}}
  - {id: tank-4, centre: tanks, calendar: two-shifts, setups: rinse, feeds: [bottle-filler, pouch-filler],
     service: {operations: 4, duration: 90, used: 1}}
  - {id: jar-filler, calendar: two-shifts, setups: changeover}
  - {id: bottle-filler, calendar: two-shifts, setups: changeover}
  - {id: pouch-filler, calendar: two-shifts, setups: changeover, service: {time: 1200, duration: 120, used: 600}}
  - {id: packer-1, centre: packers, calendar: two-shifts}
  - {id: packer-2, centre: packers, calendar: two-shifts}
setups:
  rinse:
    default: 10  # between any two products
    by:
      allergen: &wash  # an allergen must be washed out, unless the next product has it too
        between:
          egg: {none: 75, mustard: 75, peanut: 75}
          mustard: {none: 45, egg: 45, peanut: 45}
          peanut: {none: 120, egg: 120, mustard: 120}
  changeover:  # the washing and the change of format parts go on side by side, so the longer counts
    default: 15
    combine: max
    by:
      allergen: *wash
      pack: {default: 40}
products:  # times are minutes per pack
  - id: mayonnaise-250
    attributes: {allergen: egg, pack: 250}
    routes: &jars
      - steps:
          - &mix {id: mix, machines: {tanks: 0}, fixed: 70, needs: {mixing: 1}, attended: 25, blocks: end}
          - {id: fill, machines: {jar-filler: 0.06}, needs: {filling: 0.5}, yield: 0.98}
          - &pack {id: pack, machines: {packers: 0.025}, fixed: 10, needs: {packing: 0.5}}
  - {id: mayonnaise-500, attributes: {allergen: egg, pack: 500}, routes: *jars}
  - {id: aioli-250, attributes: {allergen: egg, pack: 250}, routes: *jars}
  - {id: dijon-250, attributes: {allergen: mustard, pack: 250}, routes: *jars}
  - {id: salsa-500, attributes: {allergen: none, pack: 500}, routes: *jars}
  - id: ketchup-500
    attributes: {allergen: none, pack: 500}
    routes: &bottles
      - steps:
          - &cook {id: cook, machines: {tanks: 0}, fixed: 110, needs: {mixing: 1}, attended: 35, blocks: end,
                   interruptible: false}
          - {id: fill, machines: {bottle-filler: 0.05}, needs: {filling: 0.5}, yield: 0.97}
          - *pack
  - {id: ketchup-750, attributes: {allergen: none, pack: 750}, routes: *bottles}
  - {id: barbecue-500, attributes: {allergen: mustard, pack: 500}, routes: *bottles}
  - {id: chilli-250, attributes: {allergen: none, pack: 250}, routes: *bottles}
  - {id: burger-sauce-500, attributes: {allergen: egg, pack: 500}, routes: *bottles}
  - id: satay-1000
    attributes: {allergen: peanut, pack: 1000}
    routes: &pouches
      - steps:
          - *cook
          - {id: fill, machines: {pouch-filler: 0.16}, needs: {filling: 1}, yield: 0.95}
          - {id: pack, machines: {packers: 0.05}, fixed: 10, needs: {packing: 0.5}}
  - {id: ketchup-1000, attributes: {allergen: none, pack: 1000}, routes: *pouches}
  - {id: curry-1000, attributes: {allergen: mustard, pack: 1000}, routes: *pouches}
orders:
  - {id: B-2301, product: mayonnaise-500, quantity: 4000, due: 2027-03-08}
  - {id: B-2302, product: ketchup-500, quantity: 6000, due: 2027-03-08, tardiness_weight: 2}
  - {id: B-2303, product: dijon-250, quantity: 3000, due: 2027-03-08}
  - {id: B-2304, product: satay-1000, quantity: 1200, due: 2027-03-08}
  - {id: B-2305, product: chilli-250, quantity: 4000, due: 2027-03-08}
  - {id: B-2306, product: aioli-250, quantity: 3500, due: 2027-03-08}
  - {id: B-2307, product: ketchup-750, quantity: 5000, due: 2027-03-09}
  - {id: B-2308, product: salsa-500, quantity: 4000, due: 2027-03-09}
  - {id: B-2309, product: burger-sauce-500, quantity: 5000, due: 2027-03-09, tardiness_weight: 3}
  - {id: B-2310, product: curry-1000, quantity: 1500, due: 2027-03-09}
  - {id: B-2311, product: mayonnaise-250, quantity: 5000, due: 2027-03-09}
  - {id: B-2312, product: barbecue-500, quantity: 4500, due: 2027-03-09}
  - {id: B-2313, product: ketchup-1000, quantity: 1500, due: 2027-03-09}
  - {id: B-2314, product: mayonnaise-500, quantity: 4500, due: 2027-03-10, tardiness_weight: 2}
  - {id: B-2315, product: ketchup-500, quantity: 6000, due: 2027-03-10}
  - {id: B-2316, product: satay-1000, quantity: 1500, due: 2027-03-10}
  - {id: B-2317, product: dijon-250, quantity: 4000, due: 2027-03-10}
  - {id: B-2318, product: chilli-250, quantity: 5000, due: 2027-03-10}
  - {id: B-2319, product: ketchup-1000, quantity: 1800, due: 2027-03-10}
  - {id: B-2320, product: aioli-250, quantity: 4000, due: 2027-03-11}
  - {id: B-2321, product: barbecue-500, quantity: 6000, due: 2027-03-11}
  - {id: B-2322, product: salsa-500, quantity: 3500, due: 2027-03-11}
  - {id: B-2323, product: ketchup-750, quantity: 4000, due: 2027-03-11, tardiness_weight: 2}
  - {id: B-2324, product: curry-1000, quantity: 1200, due: 2027-03-11}
  - {id: B-2325, product: mayonnaise-250, quantity: 5000, due: 2027-03-11}
  - {id: B-2326, product: burger-sauce-500, quantity: 4000, due: 2027-03-11}
  - {id: B-2327, product: ketchup-500, quantity: 6000, due: 2027-03-12}
  - {id: B-2328, product: mayonnaise-500, quantity: 4000, due: 2027-03-12}
  - {id: B-2329, product: satay-1000, quantity: 1000, due: 2027-03-12}
  - {id: B-2330, product: dijon-250, quantity: 3000, due: 2027-03-12}
  - {id: B-2331, product: ketchup-1000, quantity: 1600, due: 2027-03-12}
  - {id: B-2332, product: chilli-250, quantity: 4500, due: 2027-03-12}
