"""The printable certificate of a verification: `facts` gathers, `page` lays out, `writing` joins the two."""
