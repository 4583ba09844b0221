"""A case file: what an examiner hands on, as one zip file.

`assembling` verifies the days, exports them as bundles, and then reads everything else from those bundles. So
the page and the workbook say only what the enclosed record says, whatever has been done to the store's tables.
What must come from other days, for an order that was carried, is said to. `subject` chooses what the case is
about, and gives the `Naming` through which every other firm's name must go.
"""
