# Unrelated parallel machines with setups: six saws, each able to cut some of twelve products. Generated data.
name: parallel
objective: {makespan: 1, tardiness: 1}
machines:
  - {id: saw-1, setups: saw, family: black}
  - {id: saw-2, setups: saw, family: grey}
  - {id: saw-3, setups: saw, family: white}
  - {id: saw-4, setups: saw, family: red}
  - {id: saw-5, setups: saw, family: green}
  - {id: saw-6, setups: saw, family: blue}
setups:
  saw:
    default: 10
    between:
      black: {grey: 6, white: 13, red: 16, green: 16, blue: 5}
      grey: {black: 8, white: 5, red: 11, green: 16, blue: 11}
      white: {black: 11, grey: 14, red: 10, green: 16, blue: 7}
      red: {black: 5, grey: 11, white: 4, green: 10, blue: 10}
      green: {black: 13, grey: 16, white: 16, red: 4, blue: 15}
      blue: {black: 11, grey: 8, white: 15, red: 16, green: 7}
products:
  - id: black-slab
    family: black
    routes:
      - steps:
          - {id: cut, machines: {saw-1: 7, saw-3: 10, saw-4: 12, saw-6: 9}}
  - id: black-tile
    family: black
    routes:
      - steps:
          - {id: cut, machines: {saw-1: 8, saw-2: 7, saw-4: 6, saw-6: 7}}
  - id: grey-slab
    family: grey
    routes:
      - steps:
          - {id: cut, machines: {saw-1: 14, saw-2: 12, saw-3: 13, saw-4: 10}}
  - id: grey-tile
    family: grey
    routes:
      - steps:
          - {id: cut, machines: {saw-1: 14, saw-3: 11, saw-4: 14, saw-6: 11}}
  - id: white-slab
    family: white
    routes:
      - steps:
          - {id: cut, machines: {saw-2: 14, saw-3: 11, saw-4: 14, saw-5: 10}}
  - id: white-tile
    family: white
    routes:
      - steps:
          - {id: cut, machines: {saw-1: 14, saw-2: 11, saw-3: 9, saw-4: 12}}
  - id: red-slab
    family: red
    routes:
      - steps:
          - {id: cut, machines: {saw-1: 12, saw-2: 8, saw-3: 9, saw-6: 13}}
  - id: red-tile
    family: red
    routes:
      - steps:
          - {id: cut, machines: {saw-1: 7, saw-4: 9, saw-5: 8, saw-6: 8}}
  - id: green-slab
    family: green
    routes:
      - steps:
          - {id: cut, machines: {saw-1: 13, saw-2: 11, saw-5: 13, saw-6: 9}}
  - id: green-tile
    family: green
    routes:
      - steps:
          - {id: cut, machines: {saw-2: 12, saw-3: 11, saw-5: 10, saw-6: 11}}
  - id: blue-slab
    family: blue
    routes:
      - steps:
          - {id: cut, machines: {saw-2: 10, saw-3: 7, saw-5: 11, saw-6: 9}}
  - id: blue-tile
    family: blue
    routes:
      - steps:
          - {id: cut, machines: {saw-2: 7, saw-3: 9, saw-5: 7, saw-6: 5}}
orders:
  - {id: B1, product: black-slab, quantity: 6}
  - {id: B2, product: black-tile, quantity: 6}
  - {id: B3, product: grey-slab, quantity: 8}
  - {id: B4, product: grey-tile, quantity: 6}
  - {id: B5, product: white-slab, quantity: 4}
  - {id: B6, product: white-tile, quantity: 5}
  - {id: B7, product: red-slab, quantity: 6}
  - {id: B8, product: red-tile, quantity: 2}
  - {id: B9, product: green-slab, quantity: 8}
  - {id: B10, product: green-tile, quantity: 3}
  - {id: B11, product: blue-slab, quantity: 7}
  - {id: B12, product: blue-tile, quantity: 3}
  - {id: B13, product: black-slab, quantity: 6}
  - {id: B14, product: black-tile, quantity: 6}
  - {id: B15, product: grey-slab, quantity: 3}
  - {id: B16, product: grey-tile, quantity: 8}
  - {id: B17, product: white-slab, quantity: 2}
  - {id: B18, product: white-tile, quantity: 8}
  - {id: B19, product: red-slab, quantity: 6}
  - {id: B20, product: red-tile, quantity: 8}
  - {id: B21, product: green-slab, quantity: 8}
  - {id: B22, product: green-tile, quantity: 8}
  - {id: B23, product: blue-slab, quantity: 4}
  - {id: B24, product: blue-tile, quantity: 2}
  - {id: B25, product: black-slab, quantity: 8}
  - {id: B26, product: black-tile, quantity: 7}
  - {id: B27, product: grey-slab, quantity: 2}
  - {id: B28, product: grey-tile, quantity: 2}
  - {id: B29, product: white-slab, quantity: 8}
  - {id: B30, product: white-tile, quantity: 2}
  - {id: B31, product: red-slab, quantity: 5}
  - {id: B32, product: red-tile, quantity: 2}
  - {id: B33, product: green-slab, quantity: 8}
  - {id: B34, product: green-tile, quantity: 8}
  - {id: B35, product: blue-slab, quantity: 4}
  - {id: B36, product: blue-tile, quantity: 3}
  - {id: B37, product: black-slab, quantity: 4}
  - {id: B38, product: black-tile, quantity: 2}
  - {id: B39, product: grey-slab, quantity: 8}
  - {id: B40, product: grey-tile, quantity: 6}
  - {id: B41, product: white-slab, quantity: 3}
  - {id: B42, product: white-tile, quantity: 4}
  - {id: B43, product: red-slab, quantity: 4}
  - {id: B44, product: red-tile, quantity: 2}
  - {id: B45, product: green-slab, quantity: 3}
  - {id: B46, product: green-tile, quantity: 3}
  - {id: B47, product: blue-slab, quantity: 4}
  - {id: B48, product: blue-tile, quantity: 6}
  - {id: B49, product: black-slab, quantity: 3}
  - {id: B50, product: black-tile, quantity: 7}
  - {id: B51, product: grey-slab, quantity: 4}
  - {id: B52, product: grey-tile, quantity: 7}
  - {id: B53, product: white-slab, quantity: 7}
  - {id: B54, product: white-tile, quantity: 4}
  - {id: B55, product: red-slab, quantity: 5}
  - {id: B56, product: red-tile, quantity: 7}
  - {id: B57, product: green-slab, quantity: 4}
  - {id: B58, product: green-tile, quantity: 5}
  - {id: B59, product: blue-slab, quantity: 5}
  - {id: B60, product: blue-tile, quantity: 2}
