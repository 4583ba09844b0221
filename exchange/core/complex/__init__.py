"""Complex orders (chapter C).

`strategies` has a strategy's normal form, its book and its net prices. `orders` enters and changes an order, and
`trading` matches it: with another complex order, whose net price `split` divides among the legs, or with the
legs' own books. Nothing of a complex order is shown in those books. Instead, each series knows the strategies
that hold it, and a step that moves the series looks at those alone (C7).
"""
