"""One table as a whole plant: a row for each operation of each order, as order systems export it."""
