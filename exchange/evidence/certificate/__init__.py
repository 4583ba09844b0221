"""The printable certificate of a verification: `writing` gathers what it says, and `page` lays that out."""
