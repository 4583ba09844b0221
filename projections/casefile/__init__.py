"""A case file: what an examiner hands on, as one zip file.

`assembling` verifies the days, exports them as bundles, and then reads everything else from those bundles. So
the page and the workbook say only what the enclosed record says, whatever has been done to the store's tables.
"""
